//go:build release

package release

import (
	"go/types"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

const module = "github.com/servercan/servercan"

// api returns the packages that another module can import.
func (tr tree) api(t *testing.T) *apidiff.Module {
	var public []string
	for _, path := range strings.Fields(run(t, tr.dir, "go", "list", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")) {
		if !strings.Contains(path, "/internal/") && !strings.Contains(path, "/firmware/test/") {
			public = append(public, path)
		}
	}
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: tr.dir}, public...)
	require.NoError(t, err)
	require.NotEmpty(t, loaded)
	m := &apidiff.Module{Path: module}
	for _, p := range loaded {
		require.Empty(t, p.Errors)
		m.Packages = append(m.Packages, p.Types)
	}
	return m
}

var (
	internalPath = regexp.MustCompile(regexp.QuoteMeta(module) + `/internal/[\w/]+\.`)
	changedType  = regexp.MustCompile(`: changed from (.*) to (.*)$`)
)

// onlyMoved reports whether a change is no more than a new path of an internal package, which no
// other module can have spelt.
func onlyMoved(change apidiff.Change) bool {
	match := changedType.FindStringSubmatch(internalPath.ReplaceAllString(change.Message, ""))
	return match != nil && match[1] == match[2]
}

// borrowed returns the internal types that public packages export under an alias, by the alias.
func borrowed(m *apidiff.Module) map[string]*types.TypeName {
	all := map[string]*types.TypeName{}
	for _, p := range m.Packages {
		for _, name := range p.Scope().Names() {
			object, isType := p.Scope().Lookup(name).(*types.TypeName)
			if !isType || !object.Exported() {
				continue
			}
			if named, ok := types.Unalias(object.Type()).(*types.Named); ok && named.Obj().Pkg() != nil && strings.Contains(named.Obj().Pkg().Path(), "/internal/") {
				all[p.Path()+"."+name] = named.Obj()
			}
		}
	}
	return all
}

func TestGoAPIHasNoBreak(t *testing.T) { each(t, compareAPI) }

func compareAPI(t *testing.T, r release) {
	then, now := r.tree(t).api(t), today(t).api(t)
	for _, change := range apidiff.ModuleChanges(then, now).Changes {
		assert.True(t, change.Compatible || onlyMoved(change), change.Message)
	}
	// apidiff does not look into another package's types, so those are compared where they live.
	moved := borrowed(now)
	for alias, old := range borrowed(then) {
		if moved[alias] == nil {
			continue // Its alias has changed, which was judged above.
		}
		about := regexp.MustCompile(`^\(?\*?` + old.Name() + `\b`)
		for _, change := range apidiff.Changes(old.Pkg(), moved[alias].Pkg()).Changes {
			assert.True(t, change.Compatible || onlyMoved(change) || !about.MatchString(change.Message), "%s: %s", alias, change.Message)
		}
	}
}
