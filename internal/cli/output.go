package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

// JSONFlag adds --json to a command.
func JSONFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON")
}

// PrintJSON writes a result as indented JSON.
func PrintJSON[T any](w io.Writer, result T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(result); err != nil {
		return fmt.Errorf("write result: %w", err)
	}
	return nil
}

// Warnf writes one warning line to the command's standard error.
func Warnf(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln(forTerminal(cmd.ErrOrStderr(), "warning: "+fmt.Sprintf(format, args...)))
}

// printable keeps control characters, as in a file's name, from acting on a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Warn writes a warning line for each text.
func Warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		Warnf(cmd, "%s", warning)
	}
}

// Result is what a command prints, as text or as JSON.
type Result interface{ Text() string }

// Answer is a result that scripts read as one line, so it is wrapped only on a terminal.
type Answer struct{ Result }

// MarshalJSON gives the result's own JSON.
func (a Answer) MarshalJSON() ([]byte, error) { return json.Marshal(a.Result) }

// Print writes a command's result to its standard output.
func Print(cmd *cobra.Command, result Result, asJSON bool) error {
	if asJSON {
		return PrintJSON(cmd.OutOrStdout(), result)
	}
	text := Wrap(result.Text())
	if _, isAnswer := result.(Answer); isAnswer {
		text = forTerminal(cmd.OutOrStdout(), result.Text())
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), text); err != nil {
		return fmt.Errorf("write result: %w", err)
	}
	return nil
}

// PrintVerdict is [Print] for a result that decides the exit status.
func PrintVerdict(cmd *cobra.Command, result Result, asJSON, passed bool) error {
	if err := Print(cmd, result, asJSON); err != nil || passed {
		return err
	}
	return ErrVerdict
}
