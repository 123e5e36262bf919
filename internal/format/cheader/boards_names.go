package cheader

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/wire"
)

// role is a message that each board has under a name with its own stem. IDs is by board.
type role struct {
	Name, Pattern string
	IDs           []wire.ID
}

// unique returns a name that is not yet taken, and takes it.
func unique(taken map[string]bool, name string, number int) string {
	for name == "" || taken[name] {
		name = strings.TrimPrefix(name+"_"+strconv.Itoa(number), "_")
	}
	taken[name] = true
	return name
}

// addNames names the boards, and every message that one of them sends or receives.
func (s *boardSet) addNames() {
	type message struct {
		wire.Range
		owner string
	}
	taken, seen := map[string]bool{}, map[message]bool{}
	for i, b := range s.Boards {
		b.Macro = unique(taken, strings.ToUpper(word(b.Node)), i)
		for _, r := range b.Routes {
			if key := (message{r.Range, r.Owner}); r.Code != codeControl && !seen[key] {
				seen[key] = true
				s.Messages = append(s.Messages, r)
			}
		}
	}
	slices.SortStableFunc(s.Messages, func(a, b route) int { return compareIDs(a.ID, b.ID) })
	nameRoutes(s.Messages)
}

// addRoles tries each place at which the first board's stem occurs in a name.
func (s *boardSet) addRoles() {
	first := s.Boards[0]
	taken, tried := map[string]bool{}, map[string]bool{}
	for _, r := range first.Routes {
		if r.Code == codeControl || tried[r.Owner] {
			continue
		}
		tried[r.Owner] = true
		for at := range len(r.Owner) {
			if after, found := strings.CutPrefix(r.Owner[at:], first.stem); found {
				s.addRole(r.Owner[:at], after, taken)
			}
		}
	}
}

func (s *boardSet) addRole(before, after string, taken map[string]bool) {
	var roles []role
	for i, b := range s.Boards {
		ids := b.identifiers(before + b.stem + after)
		if i == 0 {
			roles = make([]role, len(ids))
		}
		if len(ids) != len(roles) {
			return
		}
		for k, id := range ids {
			roles[k].IDs = append(roles[k].IDs, id)
		}
	}
	for k, r := range roles {
		name := cmp.Or(strings.ToLower(word(before+"_"+after)), "own")
		if len(roles) > 1 {
			name += "_" + strconv.Itoa(k)
		}
		r.Name, r.Pattern = unique(taken, name, len(s.Roles)), before+wildcard+after
		s.Roles = append(s.Roles, r)
	}
}

// identifiers returns those of a server or a legacy message that the board knows, in the file's order.
func (b *board) identifiers(name string) (ids []wire.ID) {
	i := slices.IndexFunc(b.Routes, func(r route) bool { return r.Code != codeControl && r.Owner == name })
	if i < 0 {
		return nil
	}
	if b.Routes[i].Code == codeLegacy {
		return []wire.ID{b.Routes[i].ID}
	}
	for _, m := range serverNamed(b.network, name).Messages {
		ids = append(ids, m.ID)
	}
	return ids
}
