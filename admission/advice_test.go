package admission_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/base/units"
)

// advised returns the time that some advice says to write for a key.
func advised(t *testing.T, key, advice string) time.Duration {
	t.Helper()
	match := regexp.MustCompile(key + `: ([\d.]+[mu]?s)`).FindStringSubmatch(advice)
	require.NotNil(t, match, advice)
	d, err := time.ParseDuration(match[1])
	require.NoError(t, err)
	return d
}

func TestAnOverloadedLoopIsGivenTheLeastPeriod(t *testing.T) {
	loop := func(period time.Duration) string { return many("", 12, units.Duration(period)+", kind: sync") }
	for _, period := range []time.Duration{time.Millisecond, 2 * time.Millisecond, 3 * time.Millisecond} {
		enough := advised(t, "period", planOf(t, loop(period)).Refusals()[0].Message)
		assert.True(t, planOf(t, loop(enough)).Admitted(), enough)
		assert.False(t, planOf(t, loop((enough*97/100).Round(time.Microsecond))).Admitted(), enough)
	}
}

func TestAMissedDeadlineIsGivenTheLeastValue(t *testing.T) {
	file := func(deadline time.Duration) string {
		return many("nodes: [{name: n0, profile: usb}]", 1, "1s, deadline: "+units.Duration(deadline))
	}
	advice := planOf(t, file(20*time.Millisecond)).Refusals()[0].Message
	assert.Contains(t, advice, "its deadline of 20ms cannot be met")
	enough := advised(t, "deadline", advice)
	assert.True(t, planOf(t, file(enough)).Admitted(), advice)
	assert.False(t, planOf(t, file(enough*97/100)).Admitted(), advice)
}

func TestEachOfSeveralDeadlinesIsGivenItsValue(t *testing.T) {
	file := func(a, b time.Duration) string {
		return many("cycle: {length: 5ms}", 1, "20ms, deadline: "+units.Duration(a)) +
			fmt.Sprintf("  - {name: b, period: 20ms, deadline: %s, messages: [{id: 0x200}]}\n", units.Duration(b))
	}
	refusals := planOf(t, file(8*time.Millisecond, 9*time.Millisecond)).Refusals()
	require.Len(t, refusals, 3)
	assert.True(t, planOf(t, file(advised(t, "deadline", refusals[0].Message), advised(t, "deadline", refusals[1].Message))).Admitted())
}

func TestHostAdviceNamesTheCauseAndIsTrue(t *testing.T) {
	for want, hosts := range map[string]string{
		"node n1":    "master: {profile: mcu}\nnodes: [{name: n0, profile: mcu}, {name: n1, profile: usb}, {name: n2, profile: mcu}]",
		"the master": "master: {profile: usb}\nnodes: [{name: n0, profile: mcu}, {name: n1, profile: mcu}, {name: n2, profile: mcu}]",
	} {
		text := many(hosts, 3, "5ms")
		advice := planOf(t, text).HostAdvice()
		match := regexp.MustCompile(`^s(\d) can take \S+ because of ` + want + `; (\S+) with profile: rt-linux$`).FindStringSubmatch(advice)
		require.NotNil(t, match, advice)
		promised, err := time.ParseDuration(match[2])
		require.NoError(t, err)
		mended := planOf(t, strings.ReplaceAll(text, "usb", "rt-linux"))
		assert.InEpsilon(t, float64(promised), float64(mended.Servers[match[1][0]-'0'].Bound), 0.01)
		assert.Empty(t, mended.HostAdvice())
	}
	assert.Empty(t, planOf(t, many("cycle: {length: 20ms}", 3, "5ms")).HostAdvice(), "the cycle is the cause")
}

func TestShortQueuesAreOneWarning(t *testing.T) {
	warnings := planOf(t, many("", 8, "10ms, queue: 1")).Warnings()
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0].Message, "servers s0, s1 and 6 more may drop")
	assert.Empty(t, planOf(t, many("", 8, "10ms, "+regexp.MustCompile(`queue: \d+`).FindString(warnings[0].Message))).Warnings())
}
