package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyWhatNoTestNoticesSurvives(t *testing.T) {
	const code = "package sum\n\nfunc Sum(a, b int) (sum int) {\n\tc := b\n\tsum = a + c\n\treturn max(sum, 0)\n}\n"
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("sum", 0o700))
	for path, text := range map[string]string{
		"go.mod":          "module example\n\ngo 1.26\n",
		"sum/sum.go":      code,
		"sum/sum_test.go": "package sum\n\nimport \"testing\"\n\nfunc TestSum(t *testing.T) {\n\tif Sum(1, 2) != 3 {\n\t\tt.Fail()\n\t}\n}\n",
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	mutants, err := mutantsIn("sum/*.go")
	require.NoError(t, err)
	for i := range mutants {
		mutants[i].number = i + 1
	}
	j := judge{build: build{t.TempDir()}, limits: map[string]time.Duration{}}
	mutants, err = j.compiling(t.Context(), mutants)
	require.NoError(t, err)

	killers := map[string]string{}
	for _, m := range mutants {
		killers[m.with], err = j.killer(t.Context(), m)
		require.NoError(t, err)
	}
	assert.Equal(t, map[string]string{"(a) - (c)": "sum TestSum", "min": "sum TestSum", "(0 + 1)": ""}, killers, "those that leave c unused do not compile")
	after, err := os.ReadFile(filepath.Join("sum", "sum.go"))
	require.NoError(t, err)
	assert.Equal(t, code, string(after))
}
