package ec

import "slices"

// window is an array that takes memory only from its first entry to its last. So a node with a few
// servers stays small on a bus with thousands.
type window[T queue | sender | sample] struct {
	first int
	items []*T
}

// at returns the entry at any index, or nil.
func (w *window[T]) at(i int) *T {
	if at := uint(i - w.first); at < uint(len(w.items)) {
		return w.items[at]
	}
	return nil
}

func (w *window[T]) put(i int, item *T) {
	switch end := w.first + len(w.items); {
	case len(w.items) == 0:
		w.first, w.items = i, make([]*T, 1)
	case i < w.first:
		w.first, w.items = i, slices.Insert(w.items, 0, make([]*T, w.first-i)...)
	case i >= end:
		w.items = append(w.items, make([]*T, i+1-end)...)
	}
	w.items[i-w.first] = item
}
