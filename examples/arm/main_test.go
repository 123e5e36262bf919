package main

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFiveMotorsAndTheUpdateGoOnWhenOneDies(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out strings.Builder
	require.NoError(t, run(ctx, [][motors]float64{{10, 10, 10, 10, 10, 10}, {20, 20, 20, 20, 20, 20}}, &out), out.String())
	assert.Contains(t, out.String(), "motor4 does not reply")
	assert.Contains(t, out.String(), "reached [ 20  20  20  10  20  20]")
	assert.Regexp(t, `motor4: [1-9]\d* replies, [1-9]\d* missing`, out.String())
	assert.Regexp(t, `the update: [1-9]\d* bytes`, out.String())
}
