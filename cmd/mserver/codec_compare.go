package main

import (
	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/codecost"
)

func newCompareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare [LOG]",
		Short: "Compare the codes by payload limit, bus time and spread of frame length",
		Long: `Compare encodes every message of a log with every code, and prints each code's payload
limit, its bus time, and how much a frame's length still depends on its data.

LOG is a log, in any format that trace reads, of messages that are not yet encoded, or - for
standard input. With no log it uses seeded models of random, digital and analog data.`,
		Example: `  mserver codec compare
  mserver codec compare drive.log --report codes.html
  mserver codec compare drive.log --size 6 --codec plain,8b9b,zs`,
		Args: cobra.MaximumNArgs(1),
	}
	names := cmd.Flags().StringSlice("codec", codec.Names(), "the `codes` to compare")
	size := cmd.Flags().Int("size", 0, "cut a log's messages to `N` bytes, or model that size alone")
	var reportPath string
	cmd.Flags().Var((*pathFlag)(&reportPath), "report", "write a self-contained HTML page with a plot to this `file`")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		codes, err := parseCodes(*names)
		if err != nil {
			return err
		}
		sizes := []int{1, 2, 3, 4, 5, 6, 7, 8}
		if cmd.Flags().Changed("size") {
			sizes = []int{*size}
			if *size < 1 || *size > can.MaxDataLength {
				return cli.Invalidf("--size must be from 1 to %d", can.MaxDataLength)
			}
		}
		files, page, err := newFilesWithOutput(cmd, "--report", reportPath, args...)
		if err != nil {
			return err
		}
		defer files.discard()
		var result codecost.Result
		if len(args) == 0 {
			result.Traffic, err = codecost.Models(codes, sizes)
		} else {
			result.Traffic, err = compareLog(cmd, codes, args[0], sizes[len(sizes)-1])
		}
		if err != nil {
			return err
		}
		if page != nil {
			if err := codecost.WriteReport(page, result.Traffic); err != nil {
				return err
			}
			if err := files.commit(); err != nil {
				return err
			}
		}
		return cli.Print(cmd, result, *asJSON)
	}
	return cmd
}

func parseCodes(names []string) (codes []codec.Codec, err error) {
	if len(names) == 0 {
		return nil, cli.Invalidf("--codec needs a code, such as zs")
	}
	for _, name := range names {
		code, err := codec.Parse(name)
		if err != nil {
			return nil, cli.Invalid(err)
		}
		codes = append(codes, code)
	}
	return codes, nil
}

func compareLog(cmd *cobra.Command, codes []codec.Codec, path string, size int) ([]codecost.Traffic, error) {
	comparison := codecost.New(codes)
	name, err := eachFrame(cmd, path, func(f can.Frame) error {
		f.Length = min(f.Length, uint8(size))
		return comparison.Add(f)
	})
	return []codecost.Traffic{comparison.Result(name)}, err
}
