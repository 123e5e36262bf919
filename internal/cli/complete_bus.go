package cli

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

const socketPrefix = "unix:"

// interfaceFolder is where Linux lists the network interfaces.
var interfaceFolder = "/sys/class/net"

func canInterfaces() []string {
	const typeCAN = "280" // ARPHRD_CAN, of vcan too
	var names []string
	entries, _ := os.ReadDir(interfaceFolder) // Other systems have none.
	for _, entry := range entries {
		kind, _ := os.ReadFile(filepath.Join(interfaceFolder, entry.Name(), "type"))
		if strings.TrimSpace(string(kind)) == typeCAN {
			names = appendPlain(names, entry.Name())
		}
	}
	return names
}

func completeApp(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	return matching(append(canInterfaces(), "-", "socketcand:29536"), typed)
}

func completeBus(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	if names, directive := matching(canInterfaces(), typed); len(names) > 0 {
		return names, directive
	}
	return completeSocket(typed)
}

// completeSocket offers unix:, and after it sockets and the folders that may hold some.
func completeSocket(typed string) ([]string, cobra.ShellCompDirective) {
	words := []string{socketPrefix}
	if path, ok := strings.CutPrefix(typed, socketPrefix); ok {
		words = nil
		folder, _ := filepath.Split(path)
		entries, _ := os.ReadDir(folder + ".")
		for _, entry := range entries {
			switch word := socketPrefix + folder + entry.Name(); {
			case !plainName.MatchString(entry.Name()):
			case entry.IsDir():
				words = append(words, word+"/")
			case entry.Type() == fs.ModeSocket:
				words = append(words, word)
			}
		}
	}
	words, directive := matching(words, typed)
	if len(words) == 1 && (words[0] == socketPrefix || strings.HasSuffix(words[0], "/")) {
		directive |= cobra.ShellCompDirectiveNoSpace
	}
	return words, directive
}
