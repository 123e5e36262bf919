package e2e

import (
	"io"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"
)

// hostile is a name that would break a label, a format or a page that took it for more than text.
const hostile = `a"b\n},x="%s <b>é`

// get fetches a route from the port that the program has logged.
func (p *process) get(route string) (status int, body string) {
	p.t.Helper()
	p.awaitLog("serving /metrics")
	address := regexp.MustCompile(`"address": "(127\.0\.0\.1:\d+)"`).FindStringSubmatch(p.log.String())
	require.NotNil(p.t, address, "a bare port must mean loopback")
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}
	response, err := client.Get("http://" + address[1] + route)
	require.NoError(p.t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	require.NoError(p.t, err)
	return response.StatusCode, string(data)
}

func (p *process) awaitHealth(status int, text string) {
	p.t.Helper()
	p.await("/healthz to say "+text, func() bool {
		got, body := p.get("/healthz")
		return got == status && strings.Contains(body, text)
	})
}

// metric adds up the samples of a metric: all, or those with a label of the given value.
func (p *process) metric(name, label string) (sum float64) {
	p.t.Helper()
	status, body := p.get("/metrics")
	require.Equal(p.t, http.StatusOK, status)
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(body))
	require.NoError(p.t, err)
	require.Contains(p.t, families, name)
	for _, m := range families[name].GetMetric() {
		matches := label == ""
		for _, pair := range m.GetLabel() {
			matches = matches || pair.GetValue() == label
		}
		if matches {
			sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
		}
	}
	return sum
}

func TestStatusMetricsAndHealth(t *testing.T) {
	on(t, everywhere, func(t *testing.T, r *rig) {
		r.use(twoNodes, "name: short", "name: '"+hostile+"'", "right", "'"+hostile+"'")
		left := r.node("left", "--app", "-", "--listen", "0")
		left.awaitHealth(http.StatusServiceUnavailable, "no master")
		master := r.master("--listen", "0")
		master.awaitHealth(http.StatusOK, "ok")
		left.awaitHealth(http.StatusOK, "ok")

		left.send(messages(ofLeft[:1], 30))
		left.until("delivery", func(s report) bool { return s.total().Delivered == 30 })
		require.EqualValues(t, 30, left.metric("servercan_server_delivered_total", hostile))
		require.Zero(t, left.metric("servercan_server_delivered_total", "long"))
		require.Positive(t, master.metric("servercan_master_grants_total", hostile))
		require.Positive(t, master.metric("servercan_server_bound_seconds", hostile))
		r.await("the leader's gauge", func() bool { return master.metric("servercan_master_leading", "") == 1 })
		status, _ := left.get("/status")
		require.Equal(t, http.StatusNotFound, status, "the port serves nothing else")

		require.Regexp(t, regexp.QuoteMeta(hostile)+`[ *]+30 +30 +0 +0 `, r.run(0, "nnode", "status", "--control", left.socket()))
		require.Contains(t, r.run(0, "mserver", "status", "--control", master.socket()), hostile)
		s := master.decode([]byte(r.run(0, "mserver", "status", "--control", master.socket(), "--json")))
		require.Equal(t, []string{"mserver", hostile, hostile}, []string{s.Program, s.Servers[0].Name, s.Nodes[1].Name})

		r.cut()
		master.awaitHealth(http.StatusServiceUnavailable, "link is down")
		require.Zero(t, master.metric("servercan_healthy", ""))
		master.stop(syscall.SIGTERM)
		left.stop(syscall.SIGTERM)
	})
}

func TestSecondStartLeavesTheFirstAlone(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		master := r.master("--listen", "0")
		master.awaitHealth(http.StatusOK, "ok")
		again := r.master()
		again.awaitExit(1)
		require.Contains(t, again.log.String(), "in use by a running program")
		port := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(master.log.String())
		require.Contains(t, r.run(1, "mserver", "run", r.network, "--bus", r.bus(0), "--listen", port), "choose another address")
		master.awaitCycles(1)

		r.use(twoNodes, "500k", "1M")
		require.Contains(t, r.run(1, "mserver", "run", r.network, "--bus", r.bus(0)), "runs at 500000 bit/s, not 1000000")
	})
}

func TestSystemdIsNotified(t *testing.T) {
	on(t, anyOne, func(t *testing.T, r *rig) {
		for _, name := range []string{"master", "left"} {
			path := r.path(name + ".notify")
			socket, err := net.ListenPacket("unixgram", path)
			require.NoError(t, err)
			defer socket.Close()
			require.NoError(t, socket.SetDeadline(time.Now().Add(patience)))
			next := func() string {
				buffer := make([]byte, 256)
				n, _, err := socket.ReadFrom(buffer)
				require.NoError(t, err)
				return string(buffer[:n])
			}
			cmd := r.nodeCommand(name)
			if name == "master" {
				cmd = r.daemon("mserver", name, 0)
			}
			cmd.Env = append(cmd.Env, "NOTIFY_SOCKET="+path, "WATCHDOG_USEC=150000")
			p := r.start(name, cmd)
			require.Equal(t, "READY=1", next())
			_, err = p.askStatus(patience)
			require.NoError(t, err, "a program that is ready answers")

			// A bus that is down is no reason for a restart.
			r.cut()
			p.awaitLog("link is down")
			require.Equal(t, slices.Repeat([]string{"WATCHDOG=1"}, 3), []string{next(), next(), next()})
			p.signal(syscall.SIGTERM)
			for notice := next(); notice != "STOPPING=1"; notice = next() {
				require.Equal(t, "WATCHDOG=1", notice)
			}
			p.awaitExit(0)
			r.restore()
		}
	})
}
