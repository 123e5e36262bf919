package cli

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// complete returns what a shell gets for a line: the words, then cobra's directive.
func complete(t *testing.T, line string) string {
	root := &cobra.Command{Use: "program"}
	for _, use := range []string{"run NET [--bus BUS]", "init [NET]", "trace LOG", "bus unix:PATH --bitrate N", "status", "launch APPLICATION"} {
		cmd := &cobra.Command{Use: use, Run: func(*cobra.Command, []string) {}}
		for name, usage := range map[string]string{
			"bus": "", "app": "", "node": "", "codec": "", "file": "`NET`", "control": "`PATH`", "listen": "`ADDR`",
		} {
			cmd.Flags().String(name, "", usage)
		}
		root.AddCommand(cmd)
	}
	var out strings.Builder
	root.SetOut(&out)
	root.SetErr(io.Discard)
	root.SetArgs(append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(line, " ")...))
	require.Zero(t, Main(root))
	return strings.Join(strings.Fields(out.String()), " ")
}

func TestCompletion(t *testing.T) {
	pipeline, err := os.ReadFile("../../examples/pipeline/network.yaml")
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	for path, text := range map[string]string{
		"net/can0/type": "280\n", "net/vcan1/type": "280\n", "net/eth0/type": "1\n", "odd name/x": "",
		"pipeline.yaml": string(pipeline), "broken.yaml": "bus: [",
		"net.yaml": `{bus: {bitrate: 500k}, servers: [
  {name: a, node: front, period: 10ms, messages: [{id: 0x100, size: 1}]},
  {name: c, node: "$(echo x)", period: 10ms, messages: [{id: 0x102, size: 1}]},
  {name: b, node: rear, period: 10ms, messages: [{id: 0x101, size: 1}]}]}`,
	} {
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	require.NoError(t, syscall.Mkfifo("pipe.yaml", 0o600))
	socket, err := net.Listen("unix", "can.sock")
	require.NoError(t, err)
	defer socket.Close()
	defer func(folder string) { interfaceFolder = folder }(interfaceFolder)
	interfaceFolder = "net"

	// Directives: 0 any file, 4 no file, 6 no file and no space, 8 files with these endings.
	for line, want := range map[string]string{
		"run ":                         "yaml yml :8",
		"init ":                        "yaml yml :8",
		"run net.yaml ":                ":4",
		"trace ":                       ":0",
		"status ":                      ":4",
		"status --control ":            ":0",
		"run --listen ":                ":4",
		"run --codec sx":               "sxp sxb :4",
		"run net.yaml --node ":         "front rear :4",
		"run net.yaml --node r":        "rear :4",
		"run --node ":                  ":4",
		"run broken.yaml --node ":      ":4",
		"run pipe.yaml --node ":        ":4",
		"launch --file ":               "yaml yml :8",
		"launch --file pipeline.yaml ": "counter :4",
		"run --app ":                   "can0 vcan1 - socketcand:29536 :4",
		"run --bus ":                   "can0 vcan1 :4",
		"run --bus u":                  "unix: :6",
		"run --bus unix:":              "unix:can.sock unix:net/ :4",
		"run --bus unix:net/e":         "unix:net/eth0/ :6",
		"bus ":                         "unix: :6",
	} {
		assert.Equal(t, want, complete(t, line), "%q", line)
	}
}
