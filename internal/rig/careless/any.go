package careless

import (
	"context"
	"math"
	"reflect"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/cbs"
	"github.com/servercan/servercan/servers/tbs"
)

// Of returns a value of type T, with no regard for what is sound.
func Of[T any](s Source) (v T) {
	s.Fill(reflect.ValueOf(&v).Elem())
	return v
}

func oneOf[T any](s Source, options ...T) T { return options[s.IntN(len(options))] }

func (s Source) integer() int64 {
	if s.IntN(2) == 0 {
		return oneOf(s, 0, 1, s.Int64N(9), s.Int64N(2048), s.Int64N(int64(time.Second)))
	}
	return oneOf(s, -1, -s.Int64N(1000), math.MinInt64, math.MaxInt64, math.MaxInt32, 1<<31|s.Int64N(1<<29), s.Int64()>>s.IntN(63))
}

// Fill sets v and all its exported fields.
func (s Source) Fill(v reflect.Value) {
	switch kind := v.Kind(); {
	case !v.CanSet():
	case v.CanInt():
		v.SetInt(s.integer())
	case v.CanUint():
		v.SetUint(uint64(s.integer()))
	case v.CanFloat():
		v.SetFloat(oneOf(s, 0, 1, -1, s.Float64(), s.Float64(), 1e-300, 1e300, math.Inf(1), math.NaN()))
	case kind == reflect.Bool:
		v.SetBool(s.IntN(2) == 0)
	case kind == reflect.String:
		v.SetString(oneOf(s, "", " ", "a", "b", "tbs", "cbs", "published", "holdoff", "fixed", "carry", "burst", "flood", "\xff\x00", "on line 9"))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			s.Fill(field)
		}
	case kind == reflect.Slice:
		length := s.IntN(4)
		v.Set(reflect.MakeSlice(v.Type(), length, length))
		for i := range length {
			s.Fill(v.Index(i))
		}
	case v.Type() == reflect.TypeFor[context.Context]():
		v.Set(reflect.ValueOf(context.Background()))
	case s.IntN(4) == 0:
		v.SetZero()
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		s.Fill(v.Elem())
	case v.Type() == reflect.TypeFor[codec.Codec]():
		c, _ := codec.Parse(oneOf(s, codec.Names()...))
		v.Set(reflect.ValueOf(c))
	case v.Type() == reflect.TypeFor[servers.Rule]():
		a, b, c := Of[time.Duration](s), Of[time.Duration](s), Of[time.Duration](s)
		v.Set(reflect.ValueOf(oneOf(s, tbs.Periodic(a), tbs.Bandwidth(a, b), cbs.New(a, b, c))))
	}
}

// Spoil fills one part of what pointer points to, so that a sound value becomes nearly sound.
func Spoil[T any](s Source, pointer *T) {
	var parts []reflect.Value
	var collect func(reflect.Value)
	collect = func(v reflect.Value) {
		if !v.CanSet() {
			return
		}
		parts = append(parts, v)
		switch kind := v.Kind(); {
		case kind == reflect.Struct:
			for _, field := range v.Fields() {
				collect(field)
			}
		case kind == reflect.Slice:
			for i := range v.Len() {
				collect(v.Index(i))
			}
		case kind == reflect.Pointer && !v.IsNil():
			collect(v.Elem())
		}
	}
	collect(reflect.ValueOf(pointer).Elem())
	s.Fill(oneOf(s, parts...))
}

// Call calls a function with arbitrary arguments.
func (s Source) Call(function reflect.Value) []reflect.Value {
	arguments := make([]reflect.Value, function.Type().NumIn())
	for i := range arguments {
		arguments[i] = reflect.New(function.Type().In(i)).Elem()
		s.Fill(arguments[i])
	}
	if function.Type().IsVariadic() {
		return function.CallSlice(arguments)
	}
	return function.Call(arguments)
}

// CallMethods calls each exported method of a value, so that one which is added later is tried too.
func CallMethods[T any](s Source, receiver T) {
	v := reflect.ValueOf(receiver)
	for _, i := range s.Perm(v.NumMethod()) {
		s.Call(v.Method(i))
	}
}
