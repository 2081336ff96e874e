package config

import (
	"bytes"
	"errors"
	"sort"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// maxSyntaxErrors ends the reading of a file that is not TOML at all.
const maxSyntaxErrors = 20

// document sorts the expressions of a TOML text into the loader's sections.
type document struct {
	*loader
	text       []byte
	lineStarts []int
	start      int      // where the parser's input begins in text
	current    *section // the one that the next key belongs to
	headers    map[string]int
}

// parse fills l.sections. After a syntax error it goes on with the next line.
func (l *loader) parse(text []byte) {
	d := &document{loader: l, text: text, lineStarts: []int{0}, current: l.table(""), headers: map[string]int{}}
	for i, b := range text {
		if b == '\n' {
			d.lineStarts = append(d.lineStarts, i+1)
		}
	}
	for range maxSyntaxErrors {
		var parser unstable.Parser
		parser.Reset(text[d.start:])
		nextLine := d.lineAt(d.start)
		for !l.gaveUp() && parser.NextExpression() {
			nextLine = d.addExpression(parser.Expression()) + 1
		}
		failure, failed := errors.AsType[*unstable.ParserError](parser.Error())
		if !failed {
			return
		}
		// The highlight shares the text's array, so their capacities give its offset.
		offset := min(max(cap(text)-cap(failure.Highlight), d.start), len(text)-1)
		d.skipBrokenExpression(nextLine, d.lineAt(offset), failure.Message)
	}
	l.report(d.lineAt(d.start), "", "too many syntax errors to go on; the file must be TOML, as in config.example.toml")
	d.excuseUnread()
}

// excuseUnread keeps quiet about required keys that may be in the part of the text that was not read.
func (d *document) excuseUnread() {
	d.table("storage").excuse("path")
	for _, key := range d.current.schema.keys {
		d.current.excuse(key)
	}
}

func (d *document) lineAt(offset int) int { return sort.SearchInts(d.lineStarts, offset+1) }

func (d *document) lineText(line int) string {
	content, _, _ := bytes.Cut(d.text[d.lineStarts[line-1]:], []byte("\n"))
	return strings.Trim(string(content), " \t")
}

// skipBrokenExpression reports the expression that begins on or after line first, in which the parser gave up on line last.
func (d *document) skipBrokenExpression(first, last int, parserMessage string) {
	first = min(first, last)
	for first < last && (d.lineText(first) == "" || d.lineText(first)[0] == '#') {
		first++
	}
	d.reportBrokenLine(first, parserMessage)
	if first < last && beginsExpression(d.lineText(last)) {
		last-- // a list that is never closed runs into the next key or header, which is innocent
	}
	d.start = len(d.text)
	if last < len(d.lineStarts) {
		d.start = d.lineStarts[last]
	}
	if strings.Contains(parserMessage, "not terminated") {
		d.excuseUnread()
	}
}

func (d *document) reportBrokenLine(line int, parserMessage string) {
	text := d.lineText(line)
	if strings.HasPrefix(text, "[") {
		meant, _ := guessSection(strings.Trim(text, "[] \t"))
		d.current = d.open(meant, line)
		if meant.name == "" {
			meant = findSchema("camera")
		}
		d.report(line, "", "the header is malformed; write it like %s, alone on its line", meant.header())
		return
	}
	key, mend := diagnose(text, parserMessage)
	if key == "" {
		d.report(line, "", "%s", mend)
		return
	}
	d.report(line, fullName(d.current.schema.name, key), "%s", mend)
	d.current.excuse(key)
}

// addExpression returns the line on which the expression ends.
func (d *document) addExpression(node *unstable.Node) int {
	if node.Kind == unstable.KeyValue {
		d.addKey(d.current, node)
		return d.lineAt(d.start + int(node.Raw.Offset+node.Raw.Length) - 1)
	}
	parts, line := d.keyOf(node)
	name := strings.Join(parts, ".")
	if first := d.headers[name]; first > 0 && !findSchema(name).repeats {
		d.report(line, name, "this section already began on line %d; put all its keys there", first)
	} else if findSchema(name).name != "" {
		d.headers[name] = line
	}
	d.current = d.openNamed(name, node.Kind == unstable.ArrayTable, line)
	return line
}

// openNamed returns the section that was named, or else the one that was meant, so that its keys are checked too.
func (d *document) openNamed(name string, asList bool, line int) *section {
	found := findSchema(name)
	switch {
	case found.name == "":
		var mend string
		found, mend = guessSection(name)
		d.report(line, displayName(name), "unknown section; %s", mend)
	case found.repeats && !asList:
		d.report(line, name, "there can be several, so write %s with double brackets", found.header())
	case !found.repeats && asList:
		d.report(line, name, "there is only one, so write %s with single brackets", found.header())
	}
	return d.open(found, line)
}

func (d *document) open(schema sectionSchema, line int) *section {
	switch {
	case schema.name == "":
		return d.newSection(schema, line) // not kept: there is nothing to check its keys against
	case schema.repeats:
		d.sections = append(d.sections, d.newSection(schema, line))
		return d.sections[len(d.sections)-1]
	}
	s := d.table(schema.name)
	s.line = line
	return s
}

// addKey also takes TOML's other spellings of sections: storage.path = "", log = {} and camera = [{}].
func (d *document) addKey(s *section, node *unstable.Node) {
	parts, line := d.keyOf(node)
	key, content := parts[len(parts)-1], node.Value()
	if len(parts) > 1 {
		s = d.openNamed(fullName(s.schema.name, strings.Join(parts[:len(parts)-1], ".")), false, line)
	}
	name := fullName(s.schema.name, key)
	switch {
	case content.Kind == unstable.InlineTable && homesOf(key) == nil:
		d.addKeys(d.openNamed(name, false, line), content)
	case content.Kind == unstable.Array && findSchema(name).repeats:
		for items := content.Children(); !d.gaveUp() && items.Next(); {
			if item := items.Node(); item.Kind == unstable.InlineTable {
				d.addKeys(d.openNamed(name, true, d.lineOf(item)), item)
			} else {
				d.report(line, name, "must be a list of tables; write each as a %s section", findSchema(name).header())
			}
		}
	default:
		s.add(key, newValue(content, line))
	}
}

func (d *document) addKeys(s *section, inlineTable *unstable.Node) {
	for keys := inlineTable.Children(); !d.gaveUp() && keys.Next(); {
		d.addKey(s, keys.Node())
	}
}

func (d *document) keyOf(node *unstable.Node) (parts []string, line int) {
	for key := node.Key(); key.Next(); {
		parts, line = append(parts, string(key.Node().Data)), d.lineOf(key.Node())
	}
	return parts, line
}

func (d *document) lineOf(node *unstable.Node) int { return d.lineAt(d.start + int(node.Raw.Offset)) }

// newValue copies node, which is valid only until the parser moves on.
func newValue(node *unstable.Node, line int) *value {
	v := &value{line: line, kind: node.Kind, text: string(node.Data)}
	for items := node.Children(); node.Kind == unstable.Array && items.Next(); {
		v.items = append(v.items, newValue(items.Node(), line))
	}
	return v
}
