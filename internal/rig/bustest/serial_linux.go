package bustest

import (
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// Serial makes an slcan interface, which is down, on a line that loses all that is sent.
// What is written to line arrives as if from the adapter, such as "t1231AB\r".
func Serial(t *testing.T) (name string, line io.Writer) {
	const slcanDiscipline = 17
	far, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	require.NoError(t, unix.IoctlSetPointerInt(int(far.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(far.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	near, err := unix.Open(fmt.Sprintf("/dev/pts/%d", number), unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	require.NoError(t, err)
	t.Cleanup(func() {
		unix.Close(near)
		far.Close()
	})
	go func() { _, _ = io.Copy(io.Discard, far) }() // The driver waits for its commands to be read.
	require.NoError(t, unix.IoctlSetPointerInt(near, unix.TIOCSETD, slcanDiscipline))
	request, err := unix.NewIfreq("")
	require.NoError(t, err)
	require.NoError(t, unix.IoctlIfreq(near, unix.SIOCGIFNAME, request))
	return request.Name(), far
}
