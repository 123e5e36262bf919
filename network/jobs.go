package network

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxArguments = 256

// Program is an entry of a node's job file: what the node runs for a job of that name.
// The file is local to the node, so nothing on the bus can choose a command.
type Program struct {
	Name string

	// Command is the program and its arguments. It runs in Dir, and no shell expands it.
	Command []string
	Dir     string
}

// LoadJobs reads a job file. Its programs run in the file's folder.
// If the file is invalid, the error is [Problems].
func LoadJobs(path string) ([]Program, error) {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("read job file: %w", err)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("read job file: %w", err)
	}
	defer f.Close()
	const example = "[{name: capture, command: [./capture, --fast]}]"
	return read(path, f, "jobs: "+example, func(p *parser, v value) (programs []Program) {
		m := p.mapping(v, "jobs", "version")
		if !p.knowsVersion(m) {
			return nil
		}
		for _, item := range m.require("jobs", example).items(1, maxListed) {
			programs = append(programs, p.program(item, dir))
		}
		return programs
	})
}

func (p *parser) program(v value, dir string) Program {
	m := p.mapping(v, "name", "command")
	program := Program{Name: shortName(m.require("name", "capture")), Dir: dir}
	p.unique(m.get("name"), "job name "+program.Name)
	command := m.require("command", "[./capture, --fast]")
	if command.present() && command.node.Kind == yaml.ScalarNode {
		command.failf("command must be a list of the program and its arguments, like [./capture, --fast]")
		return program
	}
	for i, word := range command.items(1, maxArguments) {
		if word.node.Kind != yaml.ScalarNode || strings.ContainsRune(word.node.Value, 0) || i == 0 && word.node.Value == "" {
			word.failf("each entry of command must be text; put it in quotes")
		}
		program.Command = append(program.Command, word.node.Value)
	}
	return program
}
