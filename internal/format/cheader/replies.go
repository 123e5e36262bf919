package cheader

import "slices"

// codeAnswered is for a message whose replies have its identifier.
const codeAnswered = "SC_ANSWERED"

// addReplies has the node pass on, as they are, the replies to its own servers and to those that it receives.
func (t *tables) addReplies() {
	for _, s := range t.network.Servers {
		if s.Node != t.index && !t.receives(s.Name) {
			continue
		}
		for _, reply := range s.Replies {
			ids := reply.Message().Range()
			for i := range t.Routes {
				if _, common := t.Routes[i].Common(ids); common && t.Routes[i].Code == codePlain {
					t.Routes[i].Code = codeAnswered
				}
			}
			if !slices.ContainsFunc(t.Routes, func(r route) bool { return r.Contains(ids.ID) && ids.Open&^r.Open == 0 }) {
				t.Routes = append(t.Routes, route{Range: ids, Code: codeLegacy, Server: others, FD: reply.FD, Size: 8, Owner: s.Name + " reply"})
			}
		}
	}
}
