package cli

import (
	"bufio"
	"bytes"
	"errors"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/format/dbc"
	"github.com/servercan/servercan/network"
)

// LoadPlan loads and plans a network file, or standard input for "-", and prints its warnings.
func LoadPlan(cmd *cobra.Command, path string) (*admission.Plan, error) {
	const sniffed = 64 << 10
	in, err := Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	buffered := bufio.NewReaderSize(in, sniffed)
	head, _ := buffered.Peek(sniffed) // An error comes again below.
	head = bytes.Clone(head)
	n, err := network.Read(in.Name, buffered)
	if err != nil {
		if interrupt := cmd.Context().Err(); interrupt != nil {
			return nil, interrupt
		} else if kind := otherKind(head, err); kind != "" {
			return nil, Invalidf("%s is a %s, not a network file; 'mserver import' makes one from it", in.Name, kind)
		}
		return nil, Invalid(err)
	}
	plan := admission.NewPlan(n)
	for _, warning := range plan.Warnings() {
		Warnf(cmd, "%s", warning)
	}
	return plan, nil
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
