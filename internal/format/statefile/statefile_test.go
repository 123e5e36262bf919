package statefile

import (
	"encoding/json"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// rosters returns those of a bus after each of two reloads.
func rosters(t testing.TB) (all []*admission.Roster) {
	var running *admission.Plan
	text := "bus: {bitrate: 500k}\nservers:\n"
	for _, n := range "123" {
		text += strings.ReplaceAll("  - {name: sN, node: nN, period: N0ms, messages: [{id: 0xN00}]}\n", "N", string(n))
		file, err := network.Read("net.yaml", strings.NewReader(text))
		require.NoError(t, err)
		plan := admission.NewPlan(file)
		if running != nil {
			plan, err = plan.Succeed(running, 0)
			require.NoError(t, err)
			all = append(all, plan.Roster())
		}
		running = plan
	}
	return all
}

func encode(t testing.TB, c content) []byte {
	data, err := json.Marshal(c)
	require.NoError(t, err)
	return data
}

func sealed(roster []byte) content { return content{version, roster, crc32.ChecksumIEEE(roster)} }

func TestTheLastSavedRosterIsLoaded(t *testing.T) {
	dir := t.TempDir()
	path := Beside(filepath.Join(dir, "net.yaml"))
	for _, r := range slices.Concat([]*admission.Roster{nil}, rosters(t), []*admission.Roster{nil}) {
		require.NoError(t, Save(path, r))
		loaded, err := Load(path)
		require.NoError(t, err)
		require.Equal(t, r, loaded)
		var want []string
		if r != nil {
			want = []string{filepath.Join(dir, "net.yaml.state")}
		}
		files, err := filepath.Glob(filepath.Join(dir, "*"))
		require.NoError(t, err)
		require.Equal(t, want, files)
	}
}

func TestEveryFlippedBitOfTheRosterIsNoticed(t *testing.T) {
	whole, plausible := sealed(rosters(t)[0].Bytes()), 0
	for bit := range 8 * len(whole.Roster) {
		c := whole
		c.Roster = slices.Clone(c.Roster)
		c.Roster[bit/8] ^= 1 << (bit % 8)
		_, err := parse(encode(t, c))
		require.ErrorContains(t, err, "the master's state is damaged")
		if _, err := admission.ParseRoster(c.Roster); err == nil {
			plausible++
		}
	}
	require.Positive(t, plausible, "for these only the CRC can tell")
}

func TestABadFileIsRefusedWithARemedy(t *testing.T) {
	path, roster := filepath.Join(t.TempDir(), "state"), rosters(t)[0].Bytes()
	whole := string(encode(t, sealed(roster)))
	for _, c := range []struct{ text, want string }{
		{"", "state is damaged"},
		{"{}", "state is damaged"},
		{whole[:len(whole)-1], "state is damaged"},
		{whole + whole, "state is damaged"},
		{strings.Repeat(" ", largest) + whole, "state is damaged"},
		{strings.Replace(whole, `"version":1`, `"version":0`, 1), "state is damaged"},
		{strings.Replace(whole, `"version":1`, `"version":2`, 1), "state is of version 2"},
		{`{"version": 2, "roster": {}}`, "state is of version 2"},
		{string(encode(t, sealed(roster[:len(roster)-1]))), "roster is damaged"},
	} {
		require.NoError(t, os.WriteFile(path, []byte(c.text), 0o600))
		r, err := Load(path)
		require.Nil(t, r, c.want)
		require.ErrorContains(t, err, c.want)
		require.ErrorContains(t, err, path+": ")
		require.ErrorContains(t, err, "copy it from another master")
	}
}

func TestAPathThatCannotBeUsedIsNoDamage(t *testing.T) {
	dir := t.TempDir()
	require.Error(t, Save(filepath.Join(dir, "absent", "state"), rosters(t)[0]))
	_, err := Load(dir)
	require.ErrorContains(t, err, "read the master's state")
	require.NotContains(t, err.Error(), "delete it")
}

// FuzzParse wants a roster only from a file whose CRC is right, and the same again once it is saved.
// With seal, the input is put into such a file.
func FuzzParse(f *testing.F) {
	for _, r := range rosters(f) {
		f.Add(r.Bytes(), true)
		f.Add(encode(f, sealed(r.Bytes())), false)
	}
	f.Add([]byte(`{"version": 2, "roster": null, "crc32": 0}`), false)
	f.Fuzz(func(t *testing.T, data []byte, seal bool) {
		if seal {
			data = encode(t, sealed(data))
		}
		r, err := parse(data)
		require.NotEqual(t, r == nil, err == nil)
		if err != nil {
			return
		}
		var c content
		require.NoError(t, json.Unmarshal(data, &c))
		require.Equal(t, sealed(c.Roster), c)
		again, err := parse(encode(t, sealed(r.Bytes())))
		require.NoError(t, err)
		require.Equal(t, r, again)
	})
}
