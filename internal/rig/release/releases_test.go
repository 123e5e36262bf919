//go:build release

package release

import (
	"slices"
	"strings"
	"testing"
)

// release is a commit that users have, with what the tests must know of it.
type release struct {
	commit string

	// campaign is the folder of the package that draws its networks.
	campaign string

	// buses are run live, commands offline, and ecus with its C header.
	buses    []bus
	commands []string
	ecus     []ecu

	// reloads is set if its programs take a new file while they run, and its master saves that.
	reloads bool

	// sampled names the kinds and features of which its sample must have enough admitted files.
	sampled []string

	// corrected lists the bounds that it gave too short.
	corrected []correction

	// least guards against a comparison of too little.
	least counts
}

// counts are numbers of things in a [surface].
type counts struct{ flags, offline, declared, live int }

var releases = []release{
	{
		commit:    "7633df3f2183fd002b7cca0c78c75e9acff0917b",
		campaign:  "internal/campaign",
		buses:     []bus{polledBus},
		commands:  firstCommands,
		ecus:      []ecu{exampleECU},
		sampled:   firstKinds,
		corrected: shortBounds,
		least:     counts{flags: 200, offline: 1000, declared: 100, live: 700},
	},
	{
		commit:   "fc7a2a27f0d4834d6607c13106d344c0fd752754",
		campaign: "internal/rig/campaign",
		buses:    []bus{polledBus, kindsBus},
		commands: slices.Concat(firstCommands, secondCommands),
		ecus:     []ecu{exampleECU, optionsECU, fdECU},
		reloads:  true,
		sampled: slices.Concat(firstKinds,
			[]string{"legacy_deadlines", "fd", "sync", "express", "background", "gaps", "stalls", "drift", "ranges", "shared"}),
		corrected: shortBounds,
		least:     counts{flags: 250, offline: 3000, declared: 250, live: 1000},
	},
}

var firstKinds = []string{"shipped", "drawn", "full", "every_deadline", "some_deadlines", "applications", "application_deadlines"}

// These commands of mserver are run with --json, on the files that inputs writes.
var (
	firstCommands = []string{
		"check net.yaml", "check refused.yaml",
		"sim faults.yaml --duration 2s --log scheduled.log", "sim net.yaml --duration 2s --native --log native.log",
		"sim net.yaml --duration 1s --compare", "sim net.yaml --replay native.log",
		"analyze net.yaml", "analyze net.yaml --probability 1e-9 --log native.log",
		"ids --dlc 8", "ids net.yaml", "codec compare --size 2", "codec compare native.log",
		"trace native.log --bitrate 500k", "trace scheduled.log --network net.yaml",
		"import car.dbc -o out.yaml --force --legacy-node B", "import native.log -o out.yaml --force --bitrate 500k",
	}
	secondCommands = []string{
		"check kinds.yaml", "check stalls.yaml", "analyze kinds.yaml",
		"sim kinds.yaml --duration 2s --monitor --vary-hosts --log kinds.log", "sim stalls.yaml --duration 2s",
		"sim kinds.yaml --duration 1s --compare", "sim kinds.yaml --duration 1s --policed",
		"sim kinds.yaml --duration 1s --native --log fd.log",
		"trace kinds.log --network kinds.yaml", "trace fd.log --bitrate 500k --data-bitrate 2M",
		"import fd.log -o out.yaml --force --bitrate 500k --data-bitrate 2M --profile mcu --controller priority",
		"import car.dbc -o out.yaml --force --deadline period",
		"tune tunable.yaml -o tuned.yaml", "tune refused.yaml -o tuned.yaml",
		"calibrate net.yaml --from measured.json -o calibrated.yaml",
	}
)

// bus is a network of the nodes left and right, with an application named chain.
type bus struct {
	file string

	// rates are the flags of mserver bus, and lease those of left's reservation beside its identifier and period.
	rates, lease []string

	// fromLeft and fromRight are sent on the file's servers, and leased on left's reservation.
	// Each lacks its last byte.
	fromLeft, fromRight []string
	leased              string

	// perishable lists those of them that are dropped if a host is late for a tick.
	perishable []string
}

var (
	polledBus = bus{
		file:  "network.yaml",
		rates: []string{"--bitrate", "500k"}, lease: []string{"--size", "8"},
		fromLeft:  []string{"120#0000000000", "121#01020304050607", "0ABCDEF0#FFFFFFFFFFFFFF"},
		fromRight: []string{"200#F1F2F3F4F5F6F7", "201#ABCD"},
		leased:    "400#11223344556677",
	}
	kindsBus = bus{
		file:  "kinds.yaml",
		rates: []string{"--bitrate", "500k", "--data-bitrate", "2M"}, lease: []string{"--size", "20", "--fd"},
		fromLeft:   []string{"120##1" + strings.Repeat("00", 63), "030#E1", "130#A1A2A3", "600##1" + strings.Repeat("B7", 63), "5DF#01"},
		fromRight:  []string{"20A#F1F2F3F4F5F6F7", "230#C1C2C3", "5DF#02"},
		leased:     "400##1" + strings.Repeat("5A", 19),
		perishable: []string{"130#A1A2A3", "230#C1C2C3"},
	}
)

func (b bus) text(t *testing.T) string { return read(t, "testdata", b.file) }

// ecu is an application of the C node.
type ecu struct {
	name string

	// network returns its file, in which it is the node "ecu". source is its program in testdata.
	network func(*testing.T, tree) string
	source  string
	fd      bool

	// prints says how often it prints each word in a capture of two seconds, to within a tenth.
	prints map[string]int
}

var (
	// A request comes every 20 ms, and one in twenty gets a heartbeat and an answer of two frames.
	exampleECU = ecu{
		name: "example", source: "replay.c",
		network: func(t *testing.T, tr tree) string { return read(t, tr.dir, "firmware/example/net.yaml") },
		prints:  map[string]int{"request": 100, "answer": 10, "heartbeat": 5},
	}
	optionsECU = ecu{name: "options", source: "options.c", network: kindsForC(toClassic), prints: optionsPrints}
	fdECU      = ecu{name: "fd", source: "options.c", network: kindsForC(strings.NewReplacer()), fd: true, prints: optionsPrints}

	optionsPrints = map[string]int{"tick": 95, "held": 47, "ranged": 40, "sample": 47, "alarm": 5, "out": 10, "bulk": 5, "ask": 1}
	toClassic     = strings.NewReplacer(", data_bitrate: 2M", "", "size: 64, fd: true", "size: 8")
)

// kindsForC makes the node left a C node, which runs no jobs.
func kindsForC(edit *strings.Replacer) func(*testing.T, tree) string {
	return func(t *testing.T, _ tree) string {
		text, _, _ := strings.Cut(kindsBus.text(t), "applications:")
		return strings.ReplaceAll(edit.Replace(text), "left", "ecu")
	}
}

func (r release) name() string { return r.commit[:7] }

// each runs a test for every release, side by side.
func each(t *testing.T, test func(t *testing.T, r release)) {
	t.Parallel()
	for _, r := range releases {
		beside(t, r.name(), func(t *testing.T) { test(t, r) })
	}
}

// beside runs a parallel subtest.
func beside(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t)
	})
}
