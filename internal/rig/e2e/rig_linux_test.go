package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	// patience is how long a test waits for what must happen.
	patience = time.Minute

	// With the patient margin, a master that is held up for a second does not count as dead.
	briskMargin, patientMargin = "200ms", "2s"
)

// twoNodes is the usual network. Its fixed, long cycle leaves the CPU to other tests.
const twoNodes = `
bus: {bitrate: 500k}
cycle: {length: 20ms, mode: fixed, guard: 4ms, turnaround: 1ms}
nodes:
  - {name: left, fallback: hold}
  - {name: right, fallback: hold}
servers:
  - name: short
    node: left
    period: 20ms
    budget: 1ms
    queue: 256
    messages: [{id: 0x120, size: 6}, {id: 0x121, size: 1}, {id: 0x122, size: 8, codec: plain}]
  - name: long
    node: left
    period: 20ms
    budget: 2ms
    queue: 256
    messages: [{id: 0x130, size: 8}, {id: 0x131, size: 7}, {id: 0x0ABCDEF0, extended: true, size: 8}]
  - name: back
    node: right
    period: 20ms
    budget: 2ms
    queue: 256
    messages: [{id: 0x200, size: 8}, {id: 0x00000200, extended: true, size: 3}]
legacy:
  - {id: 0x0C0, size: 8, period: 100ms}
`

// The identifiers of each node of twoNodes, with their sizes.
var (
	ofLeft  = []stream{{"120", 6}, {"121", 1}, {"122", 8}, {"130", 8}, {"131", 7}, {"0ABCDEF0", 8}}
	ofRight = []stream{{"200", 8}, {"00000200", 3}}
)

// rig is one test's bus, folder and processes.
type rig struct {
	t        *testing.T
	medium   medium
	bin, dir string
	buses    []string
	hub      *process

	// network and margin are what the next program is started with.
	network, margin string

	processes []*process
}

func newRig(t *testing.T, m medium) *rig {
	bin, err := programs()
	require.NoError(t, err)
	dir, err := os.MkdirTemp(scratch, "")
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	r := &rig{t: t, medium: m, bin: bin, dir: dir, margin: briskMargin}
	r.use(twoNodes)
	r.connect()
	return r
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) write(pattern, text string) string {
	f, err := os.CreateTemp(r.dir, pattern)
	require.NoError(r.t, err)
	defer f.Close()
	_, err = f.WriteString(text)
	require.NoError(r.t, err)
	require.NoError(r.t, f.Chmod(0o644))
	return f.Name()
}

// use sets the network of the programs that start next: a text, and pairs of old and new in it.
func (r *rig) use(text string, changes ...string) {
	for i := 0; i < len(changes); i += 2 {
		require.Contains(r.t, text, changes[i])
	}
	r.network = r.write("*.yaml", strings.NewReplacer(changes...).Replace(text))
}

// shipped returns the path of one of the repository's files.
func (r *rig) shipped(name string) string {
	path, err := filepath.Abs(filepath.Join(root, name))
	require.NoError(r.t, err)
	return path
}

func (r *rig) command(name string, args ...string) *exec.Cmd {
	if name == "mserver" || name == "nnode" {
		name = filepath.Join(r.bin, name)
	}
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.SysProcAttr = r.dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0", "NOTIFY_SOCKET=", "PATH="+r.bin+":"+os.Getenv("PATH"))
	return cmd
}

// run runs a command to its end, requires an exit status, and returns all its output.
func (r *rig) run(status int, name string, args ...string) string {
	r.t.Helper()
	p := r.start(name, r.command(name, args...))
	p.awaitExit(status)
	p.quiet = true
	return p.out.String() + p.log.String()
}

// daemon returns the command of a master or a node, whose control socket bears its name.
func (r *rig) daemon(program, name string, place int, args ...string) *exec.Cmd {
	return r.command(program, append([]string{
		"run", r.network, "--bus", r.bus(place), "--margin", r.margin, "--control", r.path(name + ".sock"), "--json",
	}, args...)...)
}

func (r *rig) master(args ...string) *process {
	return r.start("master", r.daemon("mserver", "master", 0, args...))
}

// second starts another master, on the first node's controller.
func (r *rig) second(args ...string) *process {
	return r.start("second", r.daemon("mserver", "second", 1, args...))
}

func (r *rig) nodeCommand(name string, args ...string) *exec.Cmd {
	place := 1
	if name == "right" || name == "motor" || name == "display" {
		place = 2
	}
	return r.daemon("nnode", name, place, append([]string{"--node", name}, args...)...)
}

func (r *rig) node(name string, args ...string) *process {
	return r.start(name, r.nodeCommand(name, args...))
}

// pair starts the nodes of twoNodes with --app -, and waits until they are on the bus.
func (r *rig) pair() (left, right *process) {
	left, right = r.node("left", "--app", "-"), r.node("right", "--app", "-")
	left.status()
	right.status()
	return left, right
}

// trio starts a master and the pair, and waits until the nodes obey it.
func (r *rig) trio() (master, left, right *process) {
	master = r.master()
	left, right = r.pair()
	left.awaitState("scheduled")
	right.awaitState("scheduled")
	return master, left, right
}

func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	for began := time.Now(); !done(); time.Sleep(min(5*time.Millisecond+time.Since(began)/4, 150*time.Millisecond)) {
		for _, p := range r.processes {
			if p.ended() && !p.expected {
				r.t.Fatalf("%s has ended (%v) during the wait for %s", p.name, p.cmd.ProcessState, what)
			}
		}
		if time.Since(began) > patience {
			r.t.Fatalf("gave up waiting for %s", what)
		}
	}
}
