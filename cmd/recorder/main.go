// Command recorder records RTSP cameras to disk, and finds, checks and exports the footage.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // so that TZ works in an image without zone files

	"github.com/alecthomas/kong"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
)

// commands is the command line. A command's Run method may ask for a *console, and for a
// context.Context that ends at the first SIGINT or SIGTERM.
type commands struct {
	Run          runCommand          `cmd:"" help:"Record the configured cameras."`
	Reload       reloadCommand       `cmd:"" help:"Have the running recorder reload, and say how that went."`
	Demo         demoCommand         `cmd:"" help:"Record built-in cameras; needs no configuration."`
	Check        checkCommand        `cmd:"" help:"Validate the configuration, touching nothing."`
	CheckBackup  checkBackupCommand  `cmd:"" help:"Try a real upload to the backup, and say what is wrong."`
	Discover     discoverCommand     `cmd:"" help:"Find ONVIF cameras, and print their settings."`
	Probe        probeCommand        `cmd:"" help:"Try a camera: what it sends, what is odd, and its settings."`
	List         listCommand         `cmd:"" help:"Show the footage of each camera, and its gaps."`
	Events       eventsCommand       `cmd:"" help:"Show what has happened in front of the cameras."`
	Export       exportCommand       `cmd:"" help:"Write a time range as one MP4 file."`
	Hold         holdCommand         `cmd:"" help:"Protect footage from retention."`
	Verify       verifyCommand       `cmd:"" help:"Check all footage against its checksums."`
	Restore      restoreCommand      `cmd:"" help:"Copy footage, events and holds back from the backup."`
	Prune        pruneCommand        `cmd:"" help:"Apply the limits now, or say what they would delete."`
	InitVolume   initVolumeCommand   `cmd:"" help:"Mark the storage and backup folders for require_volume."`
	HashPassword hashPasswordCommand `cmd:"" help:"Hash a password for a login to the page and the API."`
	NewToken     newTokenCommand     `cmd:"" help:"Make a bearer token for a script."`
	Version      versionCommand      `cmd:"" help:"Print the version."`

	VersionFlag kong.VersionFlag `name:"version" hidden:""`
}

const (
	exitOK          = 0
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// console is where a command reads and writes. Results go to out; progress and remarks go to err.
type console struct {
	in       io.Reader
	out, err io.Writer
}

// usageError is a mistake on the command line that only the command itself can see.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func main() {
	os.Exit(execute(os.Args[1:], &console{in: os.Stdin, out: os.Stdout, err: os.Stderr}))
}

// execute runs one command line and returns the exit code.
func execute(args []string, terminal *console) int {
	stopSignals := func() {}
	defer func() { stopSignals() }()
	defer terminal.flush()
	interruptible := func() (context.Context, error) {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		context.AfterFunc(ctx, stop) // a second signal ends the process at once
		stopSignals = stop
		return ctx, nil
	}

	answered := false // by --help or --version
	parser := kong.Must(&commands{},
		kong.Name("recorder"),
		kong.Description(`Records RTSP cameras to disk. To see it work without a camera, run "recorder demo".`),
		kong.Vars{"version": versionLine()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Writers(terminal.out, terminal.err),
		kong.Exit(func(int) { answered = true }),
		kong.Bind(terminal),
		kong.BindSingletonProvider(interruptible),
	)
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "help":
		args = append(args[1:len(args):len(args)], "--help")
	}
	command, err := parser.Parse(joinTimes(args))
	switch {
	case answered:
		return exitOK
	case err != nil && args[0] == "hash-password":
		return report(usageError{errPasswordAsArgument}, terminal)
	case err != nil:
		fmt.Fprintf(terminal.err, "recorder: %s\nRun \"%s --help\" for usage.\n", logging.SafeLine(err.Error()), commandPath(err))
		return exitUsage
	}
	return report(command.Run(), terminal)
}

// commandPath names the subcommand that parsing had reached.
func commandPath(err error) string {
	if parseErr, ok := errors.AsType[*kong.ParseError](err); ok && parseErr.Context != nil {
		if node := parseErr.Context.Selected(); node != nil {
			return node.FullPath()
		}
	}
	return "recorder"
}

func report(err error, terminal *console) int {
	if err == nil {
		return exitOK
	}
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(terminal.err, "recorder: interrupted")
		return exitInterrupted
	}
	if invalid, ok := errors.AsType[*config.Error](err); ok {
		total := count(len(invalid.Problems), "problem")
		if invalid.HasMore {
			total = "more than " + total
		}
		fmt.Fprintf(terminal.err, "%v\nrecorder: the configuration has %s\n", invalid, total)
		return exitFailure
	}
	if errors.Is(err, fs.ErrPermission) && os.Geteuid() != 0 {
		err = fmt.Errorf("%w; run this as root or as the recorder's user", err)
	}
	fmt.Fprintf(terminal.err, "recorder: %s\n", logging.HideSecrets(err.Error()))
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailure
}
