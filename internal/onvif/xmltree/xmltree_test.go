package xmltree

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func read(text string) (*Node, error) { return Read(strings.NewReader(text)) }

func TestFaultyDocumentsAreRead(t *testing.T) {
	for document, want := range map[string]string{
		`<s:a><tt:b> x </tt:b></s:a>`:                            "x",
		`<?xml version="1.0" encoding="gb2312"?><a><b>x</b></a>`: "x",
		"\xef\xbb\xbf\r\n<a><b>x</b></a>\x00\x00<":               "x",
		`<a><b>rtsp://h/?c=1&s=0&amp;t</b></a>`:                  "rtsp://h/?c=1&s=0&t",
		"<a><b>caf\xe9\x01!</b></a>":                             "caf\uFFFD !",
		`<a><b><![CDATA[<x>]]></b></a>`:                          "<x>",
		`<!DOCTYPE a [<!ENTITY e "long">]><a><b>&e;</b></a>`:     "&e;",
	} {
		if root, err := read(document); err != nil || root.Child("b").Text() != want {
			t.Errorf("%q gives %q, %v", document, root.Child("b").Text(), err)
		}
	}
}

func TestLimitsAreExact(t *testing.T) {
	for name, document := range map[string]func(extra int) string{
		"size":       func(n int) string { return "<a>" + strings.Repeat("x", MaxBytes-len("<a></a>")+n) + "</a>" },
		"depth":      func(n int) string { return strings.Repeat("<a>", MaxDepth+n) + strings.Repeat("</a>", MaxDepth+n) },
		"elements":   func(n int) string { return "<a>" + strings.Repeat("<b/>", MaxNodes-1+n) + "</a>" },
		"attributes": func(n int) string { return "<a" + strings.Repeat(` b=""`, MaxNodes-1+n) + "/>" },
	} {
		if _, err := read(document(0)); err != nil {
			t.Errorf("%s at the limit: %v", name, err)
		}
		if _, err := read(document(1)); !errors.Is(err, ErrLimit) {
			t.Errorf("%s above the limit: %v", name, err)
		}
	}
}

type endless struct{}

func (endless) Read(buffer []byte) (int, error) {
	return copy(buffer, strings.Repeat(" ", len(buffer))), nil
}

func TestEndlessAnswerIsGivenUp(t *testing.T) {
	if _, err := Read(io.MultiReader(strings.NewReader("<a>"), endless{})); !errors.Is(err, ErrLimit) {
		t.Errorf("got %v", err)
	}
}

func TestUnfinishedDocumentIsRefusedWithoutBeingQuoted(t *testing.T) {
	for _, document := range []string{"", "hunter2", "<a><hunter2>", "</hunter2>", "<a hunter2='"} {
		if _, err := read(document); !errors.Is(err, ErrMalformed) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %v", document, err)
		}
	}
}

func TestMarkupKeepsNamespacesAndText(t *testing.T) {
	root, _ := read(`<r xmlns:p="urn:p" xmlns:q="urn:q"><p:id q:flag="a&quot;" p:Again="1"><q:part>1 &lt; 2</q:part></p:id></r>`)
	const want = `<id xmlns="urn:p" xmlns:n0="urn:q" n0:flag="a&#34;" w:Again="2"><part xmlns="urn:q">1 &lt; 2</part></id>`
	if got, ok := root.Child("id").Markup(` w:Again="2"`, len(want)); !ok || got != want {
		t.Errorf("got %s", got)
	}
}

func TestMarkupGivesUpAtItsLimit(t *testing.T) {
	root, _ := read(`<a xmlns="` + strings.Repeat("n", 1000) + `">` + strings.Repeat("<b/>", 10_000) + `</a>`)
	if got, ok := root.Markup("", 4096); ok || len(got) > 8192 {
		t.Errorf("got %d bytes, %t", len(got), ok)
	}
}

func measure(n *Node) (depth, nodes int) {
	nodes = 1 + len(n.attrs)
	for _, child := range n.children {
		childDepth, childNodes := measure(child)
		depth, nodes = max(depth, childDepth), nodes+childNodes
	}
	return depth + 1, nodes
}

func FuzzRead(f *testing.F) {
	f.Add(`<?xml version="1.0"?><s:a xmlns:s="urn:s" b='1'><c>x &amp; y</c><![CDATA[z]]><!-- n --><d/></s:a>`)
	f.Add(strings.Repeat("<a>", MaxDepth) + strings.Repeat("</a>", MaxDepth))
	f.Fuzz(func(t *testing.T, document string) {
		root, err := read(document)
		if err != nil {
			if !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrLimit) {
				t.Fatalf("unexpected error: %v", err)
			}
			return
		}
		if depth, nodes := measure(root); depth > MaxDepth || nodes > MaxNodes {
			t.Fatalf("%d levels and %d nodes", depth, nodes)
		}
		root.Markup("", 4096)
	})
}
