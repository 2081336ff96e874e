package onvif

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

const (
	kindMotion = "motion"
	kindOther  = "other"

	// Names and lists are cut to these, so that a message costs little however long it is.
	maxNameBytes = 200
	maxItems     = 16
)

// kindWords gives the kind for the words in the names of topics, items and classes. The first row that matches wins.
var kindWords = []struct {
	kind  string
	words []string
}{
	{"intrusion", []string{"field detector", "objects inside", "intrusion"}},
	{"line_crossing", []string{"line detector", "line cross", "line crossing", "cross line", "crossed", "tripwire"}},
	{"person", []string{"people", "person", "human", "face", "pedestrian"}},
	{"vehicle", []string{"vehicle", "vehical", "car", "truck", "bus", "bike", "bicycle", "motorcycle", "license plate"}},
	{"animal", []string{"animal", "pet", "dog", "cat"}},
	{"doorbell", []string{"visitor", "doorbell", "door bell"}},
	{"tamper", []string{"tamper", "tampering", "scene change"}},
	{kindMotion, []string{"motion"}},
}

var (
	// housekeepingRoots begin the topics on a device's own workings. Some report every few seconds, and nothing would ever be quiet.
	housekeepingRoots = []string{"monitoring", "configuration", "media", "recordingconfig", "recordinghistory", "advancedsecurity"}

	// analyticsRoots begin the topics whose states are about the scene. Elsewhere a state may be true for good, such as "ready".
	analyticsRoots = []string{"ruleengine", "videoanalytics", "audioanalytics", "cameraapplicationplatform"}

	word = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+\b`)

	// numberName matches an item whose 0 or 1 is not a state.
	numberName = regexp.MustCompile(`(?i:^id|objectid|_id|count|number|index|token|type|channel|level|likelihood|confidence)$|I[dD]$`)
)

// kindOf goes by whole words, so that an SDCard is no vehicle. It returns "" for a name without any of them.
func kindOf(name string) string {
	words := " " + strings.ToLower(strings.Join(word.FindAllString(name[:min(len(name), maxNameBytes)], -1), " ")) + " "
	for _, row := range kindWords {
		if slices.ContainsFunc(row.words, func(w string) bool { return strings.Contains(words, " "+w+" ") }) {
			return row.kind
		}
	}
	return ""
}

// kindOfTopic lets the last part decide that says anything. Tapo files all of its detectors under CellMotionDetector, so that says nothing.
func kindOfTopic(topic string) string {
	for _, part := range slices.Backward(strings.Split(topic[:min(len(topic), maxNameBytes)], "/")) {
		if kind := kindOf(part); kind != "" && part != "CellMotionDetector" {
			return kind
		}
	}
	return ""
}

// signal is what a notification says of one of its items.
type signal struct {
	item string

	// kinds is what is there now. Without any, whatever the item reported before has ended.
	kinds []string

	// isMoment says that no end will follow.
	isMoment bool
}

func (i item) state() (isOn, isState bool) {
	switch strings.ToLower(i.value) {
	case "true", "active", "on":
		return true, true
	case "false", "inactive", "off":
		return false, true
	case "1", "0":
		return i.value == "1", !numberName.MatchString(i.name)
	}
	return false, false
}

// signals goes by topic and item, never by brand.
func (n notification) signals() []signal {
	root, _, _ := strings.Cut(strings.ToLower(n.topic), "/")
	if slices.Contains(housekeepingRoots, root) {
		return nil
	}
	signals := n.read(kindOfTopic(n.topic))
	if n.operation != "initialized" {
		return signals
	}
	// This is the state that the subscription found, so only what is going on in the scene counts.
	return slices.DeleteFunc(signals, func(s signal) bool {
		return s.isMoment || slices.Contains(s.kinds, kindOther) && !slices.Contains(analyticsRoots, root)
	})
}

func (n notification) read(topicKind string) (signals []signal) {
	data := n.data[:min(len(n.data), maxItems)]
	classes, hasClasses := classesIn(data)
	var unnamed []int // signals that are on, and do not say of what
	for _, i := range data {
		isOn, isState := i.state()
		if !isState {
			continue
		}
		s := signal{item: i.name}
		if isOn {
			kind := kindOf(i.name)
			if kind == "" || kind == kindMotion { // IsMotion also serves as the plain state of finer topics
				kind = cmp.Or(topicKind, kind)
			}
			if s.kinds = with(classes, kind); s.kinds == nil {
				unnamed = append(unnamed, len(signals))
			}
		}
		signals = append(signals, s)
	}
	// An item that only says "something" adds nothing to one that says what.
	if !slices.ContainsFunc(signals, func(s signal) bool { return s.kinds != nil }) {
		for _, i := range unnamed {
			signals[i].kinds = []string{kindOther}
		}
	}
	switch {
	case signals != nil:
		return signals
	case hasClasses && topicKind == "":
		return []signal{{item: "ClassTypes", kinds: classes}}
	}
	return []signal{{kinds: with(classes, cmp.Or(topicKind, kindOther)), isMoment: true}}
}

// classesIn reads a list such as "Human Vehicle".
func classesIn(data []item) (kinds []string, isListed bool) {
	for _, i := range data {
		if name := strings.ToLower(i.name); name == "classtypes" || name == "classtype" || name == "objecttype" {
			isListed = true
			list := i.value[:min(len(i.value), maxNameBytes)]
			for class := range strings.FieldsFuncSeq(list, func(r rune) bool { return strings.ContainsRune(" \t\r\n,;|", r) }) {
				kinds = with(kinds, cmp.Or(kindOf(class), kindOther))
			}
		}
	}
	return kinds, isListed
}

// with returns kinds and one more, unless that is empty or among them.
func with(kinds []string, kind string) []string {
	if kind == "" || slices.Contains(kinds, kind) {
		return kinds
	}
	return append(slices.Clip(kinds), kind)
}
