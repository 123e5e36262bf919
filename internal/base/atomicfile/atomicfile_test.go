package atomicfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAFileAppearsWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	require.NoError(t, WriteFile(path, []byte("old")))
	content := func() string {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		return string(data)
	}

	f, err := Create(path)
	require.NoError(t, err)
	_, err = f.Write(make([]byte, 1<<20))
	require.NoError(t, err)
	assert.Equal(t, "old", content())
	f.Discard()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 1)

	link := filepath.Join(dir, "link")
	require.NoError(t, os.Symlink(path, link))
	require.NoError(t, WriteFile(link, []byte("new")))
	assert.Equal(t, "new", content(), "a link is followed, not replaced")

	require.NoError(t, os.Chmod(path, 0o600))
	require.NoError(t, WriteFile(path, []byte("private")))
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.EqualValues(t, 0o600, info.Mode().Perm(), "permissions outlive the replacement")
	if os.Geteuid() != 0 {
		require.NoError(t, os.Chmod(path, 0o400))
		assert.ErrorIs(t, WriteFile(path, nil), os.ErrPermission)
		assert.Equal(t, "private", content())
	}

	assert.ErrorContains(t, WriteFile(filepath.Join(dir, "missing", "out"), nil), "missing/out: no such file")
	assert.ErrorContains(t, WriteFile(dir, nil), "is a directory")
}
