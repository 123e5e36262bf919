package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// explainArguments replaces cobra's count of arguments by the one that is missing or spare.
func explainArguments(cmd *cobra.Command) {
	check := cmd.Args
	if check == nil {
		return
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		err := check(cmd, args)
		switch names := arguments(cmd); {
		case err == nil || !strings.Contains(err.Error(), " arg(s)"):
		case len(args) < len(names):
			return fmt.Errorf("%s is missing", names[len(args)])
		case len(args) > len(names):
			return fmt.Errorf("%q is one argument too many", args[len(names)])
		}
		return err
	}
}

func missingSubcommand(group *cobra.Command) error {
	var names []string
	for _, sub := range group.Commands() {
		names = append(names, sub.Name())
	}
	return fmt.Errorf("a subcommand is needed: %s", strings.Join(names, ", "))
}

// refuseUnknownTopics makes "help" for a command that does not exist a wrong call.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil && help != root {
		help.Args = func(_ *cobra.Command, topic []string) error {
			_, _, err := root.Find(topic)
			return err
		}
	}
}
