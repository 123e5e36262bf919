package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/internal/offline/report"
	"github.com/servercan/servercan/internal/offline/trace"
)

// captureViews are those of --cycles and --report. Each is nil without its flag.
type captureViews struct {
	listing *trace.Listing
	capture *report.Capture
}

// watch gives the auditor's frames to the views that the flags ask for.
func (c *traceCall) watch(cmd *cobra.Command, plan *admission.Plan) (v captureViews) {
	if c.cycles {
		v.listing = trace.NewListing(cmd.OutOrStdout(), plan)
	}
	if c.page != "" {
		v.capture = report.NewCapture(plan)
	}
	if v != (captureViews{}) {
		c.Auditor.OnFrame = v.add
	}
	return v
}

func (v captureViews) add(f audit.Frame) {
	if v.listing != nil {
		v.listing.Add(f)
	}
	if v.capture != nil {
		v.capture.Add(f)
	}
}

func (v captureViews) follow(log io.Reader) io.Reader {
	if v.listing == nil {
		return log
	}
	return v.listing.Follow(log)
}

func (v captureViews) flush() error {
	if v.listing == nil {
		return nil
	}
	return v.listing.Flush()
}

// end completes the views, and adds a warning to the result if the page leaves frames out.
func (v captureViews) end(page io.Writer, log string, result *trace.Report) error {
	if v.capture != nil {
		if err := v.capture.Write(page, log, result.Audit, result.LogWarnings()); err != nil {
			return err
		}
		if limit := v.capture.Limit(); limit != "" {
			result.Warnings = append(result.Warnings, "--report: "+limit)
		}
	}
	if v.listing != nil {
		result.Warnings = result.LogWarnings()
		return v.listing.End(result.Audit)
	}
	return nil
}
