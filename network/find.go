package network

import (
	"fmt"
	"slices"
	"strings"
)

// FindNode is [Network.NodeIndex] with an error that says which nodes there are.
func (n *Network) FindNode(name string) (int, error) {
	return find(n.File, "node", name, n.Nodes, func(node Node) string { return node.Name })
}

// FindApplication returns the application with that name, or an error that says which there are.
func (n *Network) FindApplication(name string) (Application, error) {
	i, err := find(n.File, "application", name, n.Applications, func(a Application) string { return a.Name })
	if err != nil {
		return Application{}, err
	}
	return n.Applications[i], nil
}

func find[T any](file, kind, name string, items []T, nameOf func(T) string) (int, error) {
	const mostListed = 20
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = nameOf(item)
	}
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	remedy := "it has " + strings.Join(names[:min(len(names), mostListed)], ", ")
	if best := closest(name, names); best != "" {
		remedy = fmt.Sprintf("did you mean %q?", best)
	} else if len(names) == 0 {
		remedy = "it has none"
	} else if len(names) > mostListed {
		remedy += " and more"
	}
	return -1, fmt.Errorf("%s has no %s %q; %s", file, kind, name, remedy)
}
