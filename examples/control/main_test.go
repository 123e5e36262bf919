package main

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheMotorsArriveWhileTheUpdateRuns(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out strings.Builder
	require.NoError(t, run(ctx, [][motors]float64{{20, -10, 5}}, &out), out.String())
	assert.Regexp(t, `reached \[ *(19|20)\.\d +-(9|10)\.\d +[45]\.\d\]`, out.String())
	assert.Regexp(t, `the update: [1-9]\d* bytes`, out.String())
}
