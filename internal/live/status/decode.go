package status

import (
	"encoding/json"
	"fmt"
)

// Decode reads the JSON of any view.
func Decode(data []byte) (View, error) {
	var kind struct {
		Program  string    `json:"program"`
		Embedded bool      `json:"embedded"`
		OwnNode  *struct{} `json:"own_node"`
	}
	var view View = new(Master)
	err := json.Unmarshal(data, &kind)
	if kind.Program == "nnode" {
		view = new(Node)
	} else if kind.Embedded {
		view = new(Network)
	} else if kind.OwnNode != nil {
		view = new(Carrier)
	}
	if err == nil {
		err = json.Unmarshal(data, view)
	}
	if err != nil {
		return nil, fmt.Errorf("read status: %w", err)
	}
	return view, nil
}
