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
func (r *Ring[T]) Push(item T) {
	r.grow()
	*r.At(r.length - 1) = item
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
	r.head, r.length = (r.head+1)&(len(r.items)-1), r.length-1
	return item
}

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
