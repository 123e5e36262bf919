// Package ring is a double-ended queue that allocates only to grow.
package ring

// Ring is a queue. The zero value is empty.
type Ring[T any] struct {
	items        []T // a power of two of them
	head, length int
}

// Len returns the number of items.
func (r *Ring[T]) Len() int { return r.length }

// At returns the i-th item from the front.
func (r *Ring[T]) At(i int) *T { return &r.items[(r.head+i)&(len(r.items)-1)] }

// Push adds an item at the back.
func (r *Ring[T]) Push(item T) { *r.Extend() = item }

// Extend adds an item at the back for the caller to overwrite, which spares a large one a copy.
func (r *Ring[T]) Extend() *T {
	r.grow()
	return r.At(r.length - 1)
}

// PushFront adds an item at the front.
func (r *Ring[T]) PushFront(item T) {
	r.grow()
	r.head = (r.head - 1) & (len(r.items) - 1)
	*r.At(0) = item
}

// Pop removes the front item, which must exist.
func (r *Ring[T]) Pop() T {
	item := *r.At(0)
	r.Discard()
	return item
}

// Discard is Pop with no copy of the item.
func (r *Ring[T]) Discard() { r.head, r.length = (r.head+1)&(len(r.items)-1), r.length-1 }

func (r *Ring[T]) grow() {
	if r.length == len(r.items) {
		items := make([]T, max(4, 2*len(r.items)))
		for i := range r.length {
			items[i] = *r.At(i)
		}
		r.items, r.head = items, 0
	}
	r.length++
}
