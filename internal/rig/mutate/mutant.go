package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strings"
)

// source is a parsed file.
type source struct {
	path, text string
	lines      *token.File
}

func (s *source) between(from, to token.Pos) string {
	return s.text[s.lines.Offset(from):s.lines.Offset(to)]
}

// mutant is one small change to a function: the text of node becomes with.
type mutant struct {
	// number is its place in the sample, from 1.
	number int

	source   *source
	function *ast.FuncDecl
	node     ast.Node
	with     string
}

func (m mutant) String() string {
	const most = 90
	brief := func(code string) string { return fmt.Sprintf("%.*s", most, strings.Join(strings.Fields(code), " ")) }
	return fmt.Sprintf("%d %s:%d: `%s` to `%s`", m.number, m.source.path, m.source.lines.Line(m.node.Pos()),
		brief(m.source.between(m.node.Pos(), m.node.End())), brief(m.with))
}

var otherOperator = map[token.Token]token.Token{
	token.ADD: token.SUB, token.SUB: token.ADD, token.MUL: token.QUO, token.QUO: token.MUL,
	token.LSS: token.LEQ, token.LEQ: token.LSS, token.GTR: token.GEQ, token.GEQ: token.GTR,
	token.EQL: token.NEQ, token.NEQ: token.EQL, token.LAND: token.LOR, token.LOR: token.LAND,
}

var otherName = map[string]string{"min": "max", "max": "min", "true": "false", "false": "true"}

// mutantsOf returns every mutant of a file. Some of them do not compile.
func mutantsOf(path, text string) ([]mutant, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	s := &source{path: path, text: text, lines: files.File(file.Pos())}
	var all []mutant
	for _, declaration := range file.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok && function.Body != nil {
			for node := range ast.Preorder(function.Body) {
				for _, with := range s.changes(node) {
					all = append(all, mutant{source: s, function: function, node: node, with: with})
				}
			}
		}
	}
	return all, nil
}

// changes returns the texts that may stand for a node.
func (s *source) changes(node ast.Node) (texts []string) {
	text := func(n ast.Node) string { return s.between(n.Pos(), n.End()) }
	switch n := node.(type) {
	case *ast.BinaryExpr:
		if other, ok := otherOperator[n.Op]; ok {
			texts = append(texts, fmt.Sprintf("(%s) %s (%s)", text(n.X), other, text(n.Y)))
		}
		if slices.Contains([]token.Token{token.ADD, token.SUB, token.LAND, token.LOR}, n.Op) {
			texts = append(texts, text(n.X)) // A term or a condition is forgotten.
		}
	case *ast.BasicLit:
		if n.Kind == token.INT {
			texts = append(texts, "("+n.Value+" + 1)")
		}
	case *ast.Ident:
		if other, ok := otherName[n.Name]; ok {
			texts = append(texts, other)
		}
	case *ast.AssignStmt:
		if n.Tok != token.DEFINE {
			texts = append(texts, "")
		}
	case *ast.IncDecStmt, *ast.ExprStmt, *ast.BranchStmt:
		texts = append(texts, "")
	}
	return texts
}

// weave returns a file in which each mutant's function begins with a changed copy of itself, which
// runs instead if that mutant is in use. So one build serves the whole sample. The mutants are of
// one source, in the order of its functions. The compiler names a copy's errors mutant-NUMBER.
func weave(mutants []mutant) string {
	var woven strings.Builder
	s := mutants[0].source
	at := s.lines.Pos(0)
	for _, m := range mutants {
		body, results, verb := m.function.Body, "", ""
		if list := m.function.Type.Results; list != nil {
			results, verb = s.between(list.Pos(), list.End()), "return"
		}
		changed := s.between(body.Pos(), m.node.Pos()) + m.with + s.between(m.node.End(), body.End())
		call := fmt.Sprintf("%s func() %s %s()", verb, results, changed)
		if verb == "" {
			call += "; return"
		}
		woven.WriteString(s.between(at, body.Lbrace+1))
		fmt.Fprintf(&woven, "/*line mutant-%d:1*/ if mutantInUse == %[1]d { %s }; /*line %s:%d*/", m.number, call, s.path, s.lines.Line(body.Lbrace))
		at = body.Lbrace + 1
	}
	return woven.String() + s.text[s.lines.Offset(at):]
}

// selector is the file that a package with mutants gains.
func selector(name string) string {
	return fmt.Sprintf("package %s\n\nimport (\"os\"; \"strconv\")\n\nvar mutantInUse, _ = strconv.Atoi(os.Getenv(%q))\n", name, variable)
}
