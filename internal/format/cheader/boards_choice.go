package cheader

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/servercan/servercan/network"
)

// wildcard stands for a board's stem, as in a rule of make.
const wildcard = "%"

// choice is a node that a board can be. Its stem is what the wildcard matched, or else its name.
type choice struct{ node, stem string }

// chooseBoards keeps the order of the names, and for a pattern that of the file.
func chooseBoards(n *network.Network, names []string) ([]choice, error) {
	if len(names) == 0 {
		return nil, errors.New("--boards names no node; give names, or a pattern such as joint%")
	}
	var choices []choice
	for _, name := range names {
		found, err := matchNodes(n, name)
		if err != nil {
			return nil, err
		}
		for _, c := range found {
			if slices.ContainsFunc(choices, func(other choice) bool { return other.node == c.node }) {
				return nil, fmt.Errorf("--boards names node %q twice; a node can have only one number", c.node)
			}
			choices = append(choices, c)
		}
	}
	return choices, nil
}

func matchNodes(n *network.Network, name string) ([]choice, error) {
	_, err := n.FindNode(name)
	if err == nil {
		return []choice{{node: name, stem: name}}, nil
	}
	before, after, isPattern := strings.Cut(name, wildcard)
	var found []choice
	for _, node := range n.Nodes {
		rest, starts := strings.CutPrefix(node.Name, before)
		if stem, ends := strings.CutSuffix(rest, after); isPattern && starts && ends && stem != "" {
			found = append(found, choice{node: node.Name, stem: stem})
		}
	}
	if found == nil {
		return nil, err
	}
	return found, nil
}

// receives returns what Options.Receive means for one board. It may name the board's own servers,
// for the other boards to receive.
func (c choice) receives(n *network.Network, names []string) []string {
	if names == nil {
		return nil
	}
	chosen := []string{}
	for _, name := range names {
		if serverNamed(n, name) == nil && !slices.ContainsFunc(n.Legacy, func(l network.Legacy) bool { return l.Name == name }) {
			name = strings.Replace(name, wildcard, c.stem, 1)
		}
		if s := serverNamed(n, name); s == nil || n.Nodes[s.Node].Name != c.node {
			chosen = append(chosen, name)
		}
	}
	return chosen
}

func serverNamed(n *network.Network, name string) *network.Server {
	if i := slices.IndexFunc(n.Servers, func(s network.Server) bool { return s.Name == name }); i >= 0 {
		return &n.Servers[i]
	}
	return nil
}

// boardsPrefix makes a prefix from a lone pattern.
func boardsPrefix(names []string) string {
	if len(names) == 1 && word(names[0]) != "" {
		return defaultPrefix(names[0])
	}
	return "board"
}
