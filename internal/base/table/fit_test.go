package table

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFitGivesUpSpareColumnsBeforeNames(t *testing.T) {
	for limit, want := range map[int]string{
		33: "name            one  two  bound\nleft_wheel_one    1    2      3\n",
		30: "name            one  bound\nleft_wheel_one    1      3\n",
		21: "name            bound\nleft_wheel_one      3\n",
		16: "name       bound\nleft~_one      3\n",
		1:  "name      bound\nlef~_one      3\n",
	} {
		table := New("name", ">one", ">two", ">bound")
		table.Add("left_wheel_one", "1", "2", "3")
		table.Fit(limit, "two", "absent", "one")
		require.Equal(t, want, table.String())
	}
}

func TestWrapKeepsEveryWord(t *testing.T) {
	require.Equal(t, "a   b\n  one two\n  three\n  unbreakable\n", Wrap("a   b\n  one two three unbreakable\n", 10))
}
