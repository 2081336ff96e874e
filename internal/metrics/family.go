package metrics

import (
	"maps"
	"slices"
	"time"

	dto "github.com/prometheus/client_model/go"
)

const (
	counter = dto.MetricType_COUNTER
	gauge   = dto.MetricType_GAUGE
)

// family is one metric, and the way to read its series from a snapshot of type T.
//
// Families are built directly, not through a Collector: the registry hashes, checks and sorts every series on
// every scrape, which is most of the cost at ten thousand series. The tests make those checks instead.
type family[T any] struct {
	name string
	kind dto.MetricType

	// label tells a subject's series apart. It is empty if there is only one.
	label string
	help  string
	read  reader[T]
}

// emitFunc takes one series: the value of the family's label, and the number.
type emitFunc func(labelValue string, value float64)

type reader[T any] func(snapshot *T, emit emitFunc)

// subject is a snapshot and the labels that all its series carry.
type subject[T any] struct {
	snapshot T
	labels   []*dto.LabelPair
}

func gatherFamilies[T any](families []family[T], subjects []subject[T]) []*dto.MetricFamily {
	var gathered []*dto.MetricFamily
	for _, f := range families {
		if series := f.series(subjects); len(series) > 0 {
			gathered = append(gathered, &dto.MetricFamily{Name: new(f.name), Help: new(f.help), Type: new(f.kind), Metric: series})
		}
	}
	return gathered
}

func (f family[T]) series(subjects []subject[T]) []*dto.Metric {
	series := make([]*dto.Metric, 0, len(subjects))
	pairs := map[string]*dto.LabelPair{}
	var current *subject[T]
	emit := func(labelValue string, value float64) {
		metric := &dto.Metric{Label: current.labels}
		if f.label != "" {
			if pairs[labelValue] == nil {
				pairs[labelValue] = labelPair(f.label, labelValue)
			}
			metric.Label = append(slices.Clip(current.labels), pairs[labelValue])
		}
		if f.kind == counter {
			metric.Counter = &dto.Counter{Value: &value}
		} else {
			metric.Gauge = &dto.Gauge{Value: &value}
		}
		series = append(series, metric)
	}
	for i := range subjects {
		current = &subjects[i]
		f.read(&current.snapshot, emit)
	}
	return series
}

func labelPair(name, value string) *dto.LabelPair { return &dto.LabelPair{Name: &name, Value: &value} }

// single reads a family that has one series per subject.
func single[T any, N int64 | uint64 | float64](value func(*T) N) reader[T] {
	return func(snapshot *T, emit emitFunc) { emit("", float64(value(snapshot))) }
}

func emitCounts(counts map[string]uint64, emit emitFunc) {
	for _, labelValue := range slices.Sorted(maps.Keys(counts)) {
		emit(labelValue, float64(counts[labelValue]))
	}
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// unixSeconds is 0 for the zero time, which stands for "never".
func unixSeconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMilli()) / 1000
}
