package logging

import (
	"io"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
)

func TestALogThatNobodyReadsBlocksNobodyAndCountsItsLosses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		queue := NewQueue(writer)
		logger, _ := New(config.Log{Level: "debug"}, queue)
		const logged, lineBytes = 100, 50_000
		for i := range logged {
			logger.Debug(strconv.Itoa(i), zap.String("padding", strings.Repeat("x", lineBytes)))
		}
		start := time.Now()
		if queue.Flush(start.Add(time.Second)); time.Since(start) != time.Second {
			t.Errorf("Flush took %v", time.Since(start))
		}

		go func() {
			queue.Flush(time.Now().Add(time.Hour))
			_ = writer.Close()
		}()
		text, _ := io.ReadAll(reader)
		lines := strings.Split(strings.TrimSpace(string(text)), "\n")
		const kept = maxQueuedBytes / lineBytes
		if len(lines) != kept+1 || queue.Dropped() != logged-kept {
			t.Fatalf("%d lines were written and %d dropped", len(lines), queue.Dropped())
		}
		for i, line := range lines[:kept] {
			if !strings.Contains(line, `"msg":"`+strconv.Itoa(i)+`"`) {
				t.Fatalf("line %d is %.100s", i, line)
			}
		}
		if !strings.Contains(lines[kept], `"dropped":`+strconv.Itoa(logged-kept)) {
			t.Errorf("the last line is %.200s", lines[kept])
		}
	})
}

type fullDisk struct {
	full bool
	text strings.Builder
}

func (d *fullDisk) Write(line []byte) (int, error) {
	if d.full {
		return 0, syscall.ENOSPC
	}
	return d.text.Write(line)
}

func TestLinesThatTheOutputRefusesAreReportedOnceItWorksAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := &fullDisk{full: true}
		queue := NewQueue(disk)
		logger, _ := New(config.Log{}, queue)
		for i := range 5 {
			disk.full = i < 3
			logger.Info("line")
			synctest.Wait()
		}
		if text := disk.text.String(); queue.Dropped() != 3 || strings.Count(text, "\n") != 3 || !strings.Contains(text, `"dropped":3`) {
			t.Errorf("%d dropped, and the log has %s", queue.Dropped(), text)
		}
	})
}
