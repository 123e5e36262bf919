package cli

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
)

// addCompletion gives shell completion to a command and those below it. It goes by the words
// of each usage line and by the names of flags and their values, so a new command needs
// nothing of its own. What a command has set for itself stays.
func addCompletion(cmd *cobra.Command) {
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil && !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = completeArgument
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.NoOptDefVal == "" {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, flagCompletion(flag)) // It fails if there is one.
		}
	})
	for _, sub := range cmd.Commands() {
		addCompletion(sub)
	}
}

// arguments returns the names that the usage line gives before its first flag.
func arguments(cmd *cobra.Command) []string {
	var names []string
	for _, word := range strings.Fields(cmd.Use)[1:] {
		word = strings.Trim(word, "[]")
		if strings.HasPrefix(word, "-") {
			break
		}
		names = append(names, word)
	}
	return names
}

func completeArgument(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	names := arguments(cmd)
	if len(names) == 0 || len(args) >= len(names) && !strings.HasSuffix(names[len(names)-1], "...") {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	switch strings.TrimRight(names[min(len(args), len(names)-1)], "].") {
	case "NET":
		return yamlFiles(cmd, args, typed)
	case "APPLICATION":
		return applicationNames(cmd, args, typed)
	case socketPrefix + "PATH":
		return completeSocket(typed)
	}
	return nil, cobra.ShellCompDirectiveDefault
}

func flagCompletion(flag *pflag.Flag) cobra.CompletionFunc {
	switch flag.Name {
	case "bus":
		return completeBus
	case "app":
		return completeApp
	case "node":
		return nodeNames
	case "codec":
		return oneOf(codec.Names()...)
	case "bitrate":
		return oneOf("125k", "250k", "500k", "1M")
	case "log-level":
		return oneOf("debug", "info", "warn", "error")
	case "network", "jobs":
		return yamlFiles
	}
	switch value, _ := pflag.UnquoteUsage(flag); strings.ToLower(value) {
	case "net":
		return yamlFiles
	case "dir", "folder":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	case "file", "log", "path", "string":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	}
	return cobra.NoFileCompletions
}

var yamlFiles = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)

func oneOf(words ...string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		return matching(words, typed)
	}
}

func matching(words []string, typed string) ([]string, cobra.ShellCompDirective) {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !strings.HasPrefix(word, typed) }),
		cobra.ShellCompDirectiveNoFileComp
}

func nodeNames(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, node := range typedNetwork(cmd, args).Nodes {
		names = appendPlain(names, node.Name)
	}
	return matching(names, typed)
}

func applicationNames(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, application := range typedNetwork(cmd, args).Applications {
		names = appendPlain(names, application.Name)
	}
	return matching(names, typed)
}

// plainName matches the names that are offered. A shell would split or expand others.
var plainName = regexp.MustCompile(`^[\pL\pN_.+-]+$`)

func appendPlain(names []string, name string) []string {
	if !plainName.MatchString(name) {
		return names
	}
	return append(names, name)
}

// typedNetwork returns the network that the command line names so far, or an empty one.
func typedNetwork(cmd *cobra.Command, args []string) *network.Network {
	var path string
	if i := slices.Index(arguments(cmd), "NET"); i >= 0 && i < len(args) {
		path = args[i]
	} else if flag := cmd.Flag("file"); flag != nil {
		path = flag.Value.String()
	}
	// Reading a pipe or a terminal would hang the shell.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if n, err := network.Load(path); err == nil {
			return n
		}
	}
	return new(network.Network)
}
