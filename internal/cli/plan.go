package cli

import (
	"bytes"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/format/dbc"
	"github.com/servercan/servercan/network"
)

// LoadPlan loads and plans a network file, or standard input for "-", and prints its warnings.
func LoadPlan(cmd *cobra.Command, path string) (*admission.Plan, error) {
	plan, _, err := LoadPlanText(cmd, path)
	return plan, err
}

// LoadPlanText is [LoadPlan] for a command that also needs the file's text.
func LoadPlanText(cmd *cobra.Command, path string) (*admission.Plan, []byte, error) {
	const sniffed = 64 << 10
	in, err := Open(cmd, path)
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	var text bytes.Buffer
	n, err := network.Read(in.Name, io.TeeReader(in, &text))
	if err != nil {
		if interrupt := cmd.Context().Err(); interrupt != nil {
			return nil, nil, interrupt
		} else if kind := otherKind(text.Next(sniffed), err); kind != "" {
			return nil, nil, Invalidf("%s is a %s, not a network file; 'mserver import' makes one from it", in.Name, kind)
		}
		return nil, nil, Invalid(err)
	}
	plan := admission.NewPlan(n)
	for _, warning := range plan.Warnings() {
		Warnf(cmd, "%s", warning)
	}
	return plan, text.Bytes(), nil
}

// otherKind names what a file that failed as a whole really is, or returns "".
func otherKind(head []byte, failure error) string {
	if problems, _ := errors.AsType[network.Problems](failure); len(problems) != 1 || bytes.Contains(head, []byte("servers:")) {
		return ""
	}
	if dbc.Sniff(head) {
		return "DBC file"
	}
	if canlog.NewReader(bytes.NewReader(head), "").Next() {
		return "log"
	}
	return ""
}
