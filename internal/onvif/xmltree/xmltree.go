// Package xmltree reads the XML of cameras into a tree of bounded size.
//
// Elements are found by their local names, since cameras use prefixes that they never declare, and put elements in the wrong namespace.
package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// The limits on a document. They leave room for the profiles of a recorder with many channels.
const (
	MaxBytes = 2 << 20
	MaxDepth = 32
	MaxNodes = 60_000 // elements and attributes together
)

// Errors of Read. None quotes the document, which may hold a login.
var (
	ErrMalformed = errors.New("it is not well-formed XML")
	ErrLimit     = errors.New("it passes a limit")
)

// Node is an element. Its methods take a nil Node as an empty one, so that calls can be chained.
type Node struct {
	Name     xml.Name
	attrs    []xml.Attr
	children []*Node
	text     []byte
}

// Read returns the root element. Whatever follows that is ignored.
func Read(source io.Reader) (*Node, error) {
	data, err := io.ReadAll(io.LimitReader(source, MaxBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(data) > MaxBytes:
		return nil, fmt.Errorf("%w: more than %d bytes", ErrLimit, MaxBytes)
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.Map(legalRune, data)))
	decoder.Strict = false // addresses come with a bare &
	// The declared encoding is often wrong, and all that matters is ASCII.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }

	var open []*Node
	for nodes := 0; ; {
		token, err := decoder.Token()
		if err != nil {
			return nil, ErrMalformed
		}
		switch token := token.(type) {
		case xml.StartElement:
			if nodes += 1 + len(token.Attr); nodes > MaxNodes {
				return nil, fmt.Errorf("%w: more than %d elements and attributes", ErrLimit, MaxNodes)
			}
			if len(open) == MaxDepth {
				return nil, fmt.Errorf("%w: more than %d levels", ErrLimit, MaxDepth)
			}
			open = append(open, &Node{Name: token.Name, attrs: token.Attr})
		case xml.CharData:
			if last := len(open) - 1; last >= 0 {
				open[last].text = append(open[last].text, token...)
			}
		case xml.EndElement:
			last := len(open) - 1
			if last == 0 {
				return open[0], nil
			}
			open[last-1].children = append(open[last-1].children, open[last])
			open = open[:last]
		}
	}
}

// legalRune keeps one stray byte in a name from costing the whole document. bytes.Map itself replaces what is not UTF-8.
func legalRune(r rune) rune {
	if r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF {
		return ' '
	}
	return r
}

// Children returns the elements directly within n.
func (n *Node) Children() []*Node {
	if n == nil {
		return nil
	}
	return n.children
}

// All returns the outermost elements of a name within n, at any depth.
func (n *Node) All(name string) (found []*Node) {
	for _, child := range n.Children() {
		if child.Name.Local == name {
			found = append(found, child)
		} else {
			found = append(found, child.All(name)...)
		}
	}
	return found
}

// Child follows a path of names, taking the first child that has each.
func (n *Node) Child(path ...string) *Node {
	if len(path) == 0 {
		return n
	}
	for _, child := range n.Children() {
		if child.Name.Local == path[0] {
			return child.Child(path[1:]...)
		}
	}
	return nil
}

// Find returns the first element of a name within n, at any depth.
func (n *Node) Find(name string) *Node {
	if found := n.All(name); len(found) > 0 {
		return found[0]
	}
	return nil
}

// Text returns n's own text, without the space around it.
func (n *Node) Text() string {
	if n == nil {
		return ""
	}
	return string(bytes.TrimSpace(n.text))
}

// Attr returns the value of an attribute, without the space around it.
func (n *Node) Attr(name string) string {
	if n == nil {
		return ""
	}
	for _, attr := range n.attrs {
		if strings.EqualFold(attr.Name.Local, name) && attr.Name.Space != "xmlns" {
			return strings.TrimSpace(attr.Value)
		}
	}
	return ""
}

// Markup writes n out again so that it means the same in another document. extra is added to its start tag as it is.
// It gives up at a limit in bytes, since each element repeats its namespace, and the result may be far longer than what was read.
func (n *Node) Markup(extra string, limit int) (markup string, ok bool) {
	var out strings.Builder
	n.write(&out, extra, limit)
	return out.String(), out.Len() <= limit
}

func (n *Node) write(out *strings.Builder, extra string, limit int) {
	if out.Len() > limit {
		return
	}
	fmt.Fprintf(out, `<%s xmlns="%s"`, n.Name.Local, Escape(n.Name.Space))
	for i, attr := range n.attrs {
		switch name := attr.Name; {
		case out.Len() > limit:
			return
		case name.Space == "xmlns" || name.Local == "xmlns" || strings.Contains(extra, ":"+name.Local+"="):
		case name.Space == "":
			fmt.Fprintf(out, ` %s="%s"`, name.Local, Escape(attr.Value))
		default:
			fmt.Fprintf(out, ` xmlns:n%d="%s" n%[1]d:%[3]s="%s"`, i, Escape(name.Space), name.Local, Escape(attr.Value))
		}
	}
	fmt.Fprintf(out, "%s>%s", extra, Escape(n.Text()))
	for _, child := range n.children {
		child.write(out, "", limit)
	}
	fmt.Fprintf(out, "</%s>", n.Name.Local)
}

// Escape makes text safe as the content of an element or an attribute.
func Escape(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder does not fail
	return out.String()
}
