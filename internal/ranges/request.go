package ranges

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

const (
	// MaxRedirects is the longest chain of redirects that is followed.
	MaxRedirects = 10
	// maxConnections is how many requests one read makes at a time.
	maxConnections = 16
	// stallTimeout ends a request that has made no progress for so long.
	stallTimeout = 10 * time.Second
	// A failed request is retried after a pause that doubles from firstPause to
	// longestPause. Opening gives up soon, since the address may be mistyped;
	// reading sits out an outage.
	firstPause   = 100 * time.Millisecond
	longestPause = 2 * time.Second
	openPatience = 3 * time.Second
	readPatience = 30 * time.Second
)

var errStalled = fmt.Errorf("the server sent nothing for %v", stallTimeout)

var spareConnections spares

// client is shared, so that the stores of one server share its connections.
var client = &http.Client{
	Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         spareConnections.dial,
		ForceAttemptHTTP2:   true,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 2 * maxConnections,
		IdleConnTimeout:     time.Minute,
	},
	CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if len(via) > MaxRedirects {
			return permanent{fmt.Errorf("the server redirected more than %d times", MaxRedirects)}
		}
		if scheme := next.URL.Scheme; scheme != "https" && scheme != via[len(via)-1].URL.Scheme {
			return permanent{fmt.Errorf("refusing an insecure redirect to %s", next.URL.Redacted())}
		}
		return nil
	},
}

// permanent marks an error that trying again will not mend.
type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// statusError is an answer that holds no part of the file.
type statusError int

func (s statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(s), http.StatusText(int(s)))
}

func isTransient(err error) bool {
	if status, ok := errors.AsType[statusError](err); ok {
		return status >= http.StatusInternalServerError || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests
	}
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return !dns.IsNotFound
	}
	return !errors.As(err, new(permanent)) && !errors.Is(err, ErrChanged) && !errors.Is(err, http.ErrSchemeMismatch)
}

// retry calls try until it succeeds, fails for good, or has failed for longer
// than patience.
func retry(ctx context.Context, patience time.Duration, try func() error) error {
	var giveUp time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := try()
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil || !isTransient(err):
			return err
		case giveUp.IsZero():
			giveUp = time.Now().Add(patience)
		case time.Now().Add(pause).After(giveUp):
			return fmt.Errorf("%w (gave up after retrying for %v)", err, patience)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// get makes one request and hands the response to use.
func get(ctx context.Context, location, byteRanges string, use func(*http.Response) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return permanent{cause(err)}
	}
	if request.URL.Host == "" {
		return permanent{errors.New("the URL names no server")}
	}
	request.Header.Set("User-Agent", "gst-speg")
	request.Header.Set("Accept-Encoding", "identity")
	if byteRanges != "" {
		request.Header.Set("Range", "bytes="+byteRanges)
	}
	watchdog := time.AfterFunc(stallTimeout, func() { cancel(errStalled) })
	defer watchdog.Stop()
	response, err := client.Do(request)
	if errors.As(err, new(*tls.CertificateVerificationError)) {
		return permanent{fmt.Errorf("%w (SSL_CERT_FILE names an authority of your own to trust)", cause(err))}
	} else if err != nil {
		return cause(err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return statusError(response.StatusCode)
	}
	response.Body = watchedBody{response.Body, watchdog}
	if err := use(response); err != nil {
		return err
	}
	// Only a body that was read to its end leaves the connection open.
	_, _ = io.CopyN(io.Discard, response.Body, 1<<10)
	return nil
}

// watchedBody puts a watchdog off for as long as bytes come.
type watchedBody struct {
	io.ReadCloser
	watchdog *time.Timer
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.watchdog.Reset(stallTimeout)
	return b.ReadCloser.Read(p)
}

func download(ctx context.Context, location string, limit int) (data []byte, final string, err error) {
	err = retry(ctx, openPatience, func() error {
		return get(ctx, location, "", func(response *http.Response) (err error) {
			final = response.Request.URL.String()
			data, err = readLimited(response.Body, limit)
			return err
		})
	})
	return data, final, err
}
