package importer

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/network"
)

// Hosts are the profiles that a file is to assume. With the zero value it describes no hosts.
type Hosts struct{ Master, Nodes network.Profile }

// Profiles returns [Options.Profiles] for the user's choice, which may be empty. The senders of an
// existing bus are most likely microcontrollers, and its master needs Linux.
func Profiles(choice string) ([]Hosts, error) {
	switch profile := network.Profile(choice); {
	case choice == "":
		return []Hosts{{network.RTLinux, network.MCU}, {network.MCU, network.MCU}, {}}, nil
	case choice == "none":
		return nil, nil
	case slices.Contains([]network.Profile{network.USB, network.SPI, network.RTLinux, network.MCU}, profile):
		return []Hosts{{profile, profile}}, nil
	}
	return nil, fmt.Errorf("--profile takes usb, spi, rt-linux, mcu or none, not %q", choice)
}

// finishWithHosts is finish with the first hosts on which the network is admitted, or else the first of all.
func (d *draft) finishWithHosts() (*Result, error) {
	if len(d.Profiles) == 0 {
		return d.finish()
	}
	d.hosts = d.Profiles[0]
	likely, err := d.finish()
	if err != nil || likely.File == nil || likely.Admitted {
		return likely, err
	}
	for _, hosts := range d.Profiles[1:] {
		d.hosts = hosts
		result, err := d.finish()
		if err != nil || !result.Admitted {
			continue
		}
		warning := fmt.Sprintf("a master with profile %s is too slow for this network, so the file assumes one with profile %s", likely.MasterProfile, hosts.Master)
		if hosts == (Hosts{}) {
			warning = "no host profile suits this network, so the file describes no hosts and no clock drift; its figures are for hosts that always answer within 200us"
		}
		result.Warnings = append(result.Warnings, warning)
		return result, nil
	}
	return likely, nil
}

// writeHosts follows the last line under bus.
func (d *draft) writeHosts(p *page) {
	if d.hosts == (Hosts{}) {
		return
	}
	p.line("  drift: 100ppm", "how much faster than the master's a sender's clock may run")
	p.line("\n# The hosts' profiles are ASSUMED. Give each its own (usb, spi, rt-linux or mcu), or measure")
	p.line("# them with 'mserver calibrate'.")
	p.line(fmt.Sprintf("master: {profile: %s}", d.hosts.Master))
}

// assumedHosts says in a line what the file takes its hosts for.
func (r *Result) assumedHosts() string {
	const more = "; see --profile, and 'mserver calibrate'\n"
	switch r.Profile {
	case "":
		return ""
	case r.MasterProfile:
		return fmt.Sprintf("every host is assumed to have profile %s", r.Profile) + more
	}
	return fmt.Sprintf("the nodes are assumed to be microcontrollers (profile %s), and the master to run a real-time kernel (%s)", r.Profile, r.MasterProfile) + more
}
