package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// busyHeaders returns the if and switch headers whose statement is not a declaration.
func busyHeaders(t *testing.T, path string, source any) (places []string) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
	require.NoError(t, err)
	for node := range ast.Preorder(file) {
		var first ast.Stmt
		switch node := node.(type) {
		case *ast.IfStmt:
			first = node.Init
		case *ast.SwitchStmt:
			first = node.Init
		case *ast.TypeSwitchStmt:
			first = node.Init
		}
		if assignment, ok := first.(*ast.AssignStmt); first != nil && (!ok || assignment.Tok != token.DEFINE) {
			places = append(places, files.Position(first.Pos()).String())
		}
	}
	return places
}

func TestHeadersOnlyDeclare(t *testing.T) {
	checked := 0
	require.NoError(t, filepath.WalkDir("../../..", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") {
			checked++
			for _, place := range busyHeaders(t, path, nil) {
				t.Errorf("%s: a header may only declare with :=; move this statement to the line above", place)
			}
		}
		return err
	}))
	assert.Greater(t, checked, 100)
}

func TestBusyHeadersAreFound(t *testing.T) {
	assert.Equal(t, []string{"p.go:3:4", "p.go:3:25", "p.go:4:8", "p.go:5:8"}, busyHeaders(t, "p.go", `package p
func f() {
if g(); x {} else    if x = 1; x {} else if y := g(); y {}
switch x++; x {}
switch g(); x.(type) {}
switch y := g(); y {}
}`))
}
