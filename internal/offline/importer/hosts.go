package importer

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Profiles returns [Options.Profiles] for the user's choice, which may be empty.
func Profiles(choice string) ([]network.Profile, error) {
	switch profile := network.Profile(choice); {
	case choice == "":
		return []network.Profile{network.USB, network.RTLinux, network.MCU}, nil
	case choice == "none":
		return nil, nil
	case slices.Contains([]network.Profile{network.USB, network.SPI, network.RTLinux, network.MCU}, profile):
		return []network.Profile{profile}, nil
	}
	return nil, fmt.Errorf("--profile takes usb, spi, rt-linux, mcu or none, not %q", choice)
}

// finishWithHosts is finish with the first profile that is admitted with no new warning, such as of
// queues that its bounds would overflow. A single one was the user's own choice, and stays.
func (d *draft) finishWithHosts() (*Result, error) {
	d.profile = ""
	if len(d.Profiles) == 1 {
		d.profile = d.Profiles[0]
	}
	plain, err := d.finish()
	if err != nil || plain.File == nil || len(d.Profiles) <= 1 {
		return plain, err
	}
	for i, profile := range d.Profiles {
		d.profile = profile
		result, err := d.finish()
		if err != nil || !result.Admitted || len(result.Warnings) > len(plain.Warnings) {
			continue
		}
		if i > 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("hosts with profile %s are too slow for this network or for its queues, so the file assumes quicker ones, with profile %s",
				d.Profiles[0], profile))
		}
		return result, nil
	}
	plain.Warnings = append(plain.Warnings, "no host profile suits this network, so the file describes no hosts and no clock drift; "+
		"its figures are for hosts that always answer within 200us")
	return plain, nil
}

// writeHosts follows the last line under bus.
func (d *draft) writeHosts(p *page) {
	if d.profile == "" {
		return
	}
	p.line("  drift: 100ppm", "how much faster than the master's a sender's clock may run")
	p.line("\n# The hosts' profiles are ASSUMED. Give each its own (usb, spi, rt-linux or mcu), or measure")
	p.line("# them with 'mserver calibrate'.")
	p.line(fmt.Sprintf("master: {profile: %s}", d.profile))
}

// fastestBound returns a clause on the bound of the server with the shortest period.
func fastestBound(plan *admission.Plan) string {
	servers := plan.Network.Servers
	fastest := 0
	for i := range servers {
		if servers[i].Period < servers[fastest].Period {
			fastest = i
		}
	}
	return fmt.Sprintf(", on which a period of %s has a bound of %s ms", units.Duration(servers[fastest].Period), units.Millis(plan.Servers[fastest].Bound))
}
