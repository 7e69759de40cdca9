package counterexamples

import (
	"html"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// browserPrelude runs before the page's script, and so sees its errors.
const browserPrelude = `<script>
const failures = [];
addEventListener("error", (e) => failures.push(e.message));
addEventListener("securitypolicyviolation", (e) => failures.push("tried to load " + e.blockedURI));
const all = (selector) => [...document.querySelectorAll(selector)];
const text = (selector) => all(selector).map((e) => e.textContent).join("|");
const press = (...keys) => keys.forEach((key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true })));
const goTo = (step) => Object.assign(all("#goto")[0], { value: step }).dispatchEvent(new Event("change"));
const want = (got, wanted) => got === wanted || failures.push("got " + got + ", want " + wanted);
const inSight = () => {
  const [names, step, chart] = ["#lanes", ".step.current", "#chart"].map((s) => all(s)[0].getBoundingClientRect());
  return step.top >= names.bottom && step.bottom <= chart.bottom;
};
</script>`

func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("no chromium, chromium-browser or google-chrome on PATH; install one to test the page")
	return ""
}

// runInBrowser opens the page, runs the script, and fails on any want that it missed.
func runInBrowser(t *testing.T, browser, page, script string) {
	dir := t.TempDir()
	path := filepath.Join(dir, "page.html")
	page = strings.Replace(page, "<body>", "<body>"+browserPrelude, 1) +
		"<script>" + script + `; failures.push("done")</script><script>document.body.dataset.result = failures.join("; ")</script>`
	if err := os.WriteFile(path, []byte(page), 0o666); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--user-data-dir=" + filepath.Join(dir, "profile"), "--window-size=1280,800", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium will not start as root without it.
	}
	address := url.URL{Scheme: "file", Path: filepath.ToSlash(path)}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), browser, append(args, address.String())...)
	cmd.Stderr = &stderr
	dom, err := cmd.Output()
	result := regexp.MustCompile(`<body data-result="([^"]*)"`).FindSubmatch(dom)
	if err != nil || result == nil {
		t.Fatalf("the browser gave no result: %v\n%s", err, &stderr)
	}
	if got := html.UnescapeString(string(result[1])); got != "done" {
		t.Error(got)
	}
}

func TestPageInABrowser(t *testing.T) {
	browser := findBrowser(t)
	for _, c := range []struct {
		name   string
		run    Counterexample
		script string
	}{
		{"stepping", everyKind(), `
			want(text("#lanes span"), "main|node#1|node#2|node#3");
			want(all("svg .arrow").length + " " + all("svg .abandoned").length, "9 2");
			want(text(".violation.current .number"), "19");
			press("ArrowDown");
			want(text("#position"), "Step 19 of 19");
			press("Home", "ArrowUp", "n", "n");
			want(text("#position"), "Step 8 of 19");
			want(text(".actor.active .inbox div"), "Start{} (m1) from main|Pong{} (m6) from node#2");
			press("ArrowDown");
			want(text(".actor.active .inbox div"), "Pong{} (m6) from node#2");
			want(text(".actor.active .added"), "+    N: 1,");
			press("ArrowLeft", "p");
			want(text(".actor .added"), "");
			want(text(".actor .in-hand"), "Start{} (m1) from main, in hand");
			want(text(".cells span"), "row|0|step 1");
			goTo(11);
			want(text(".cells .changed"), "1");
			all(".step")[12].click();
			want(text(".cells span") + text(".cells .changed"), "row|2|step 12");
			want(text("#events .bad"), "the network is PARTITIONED: node#1 | node#2, node#3")`},
		{"2,000 steps of 20 actors", gossip(20, 2000), `
			want(all(".step").length + " " + all(".actor").length, "2000 21");
			want(inSight(), true);
			all(".actor.active summary")[0].click();
			want(text(".actor.active .added"), Array.from({ length: 99 }, (_, i) => "+ Heard: " + (i + 1)).join("|"));
			goTo("1,000");
			want(inSight(), true);
			press("PageDown", ...Array(100).fill("ArrowDown"));
			want(text("#position"), "Step 1,120 of 2,000");
			want(inSight(), true)`},
		{"hostile text", hostile(), `
			for (let i = 0; i < 19; i++) {
			  want(all("img").length, 0);
			  press("ArrowUp");
			}
			for (const part of ["title", "h1", "#lanes span", ".row", "#events", "#actors", "#cells"]) want(text(part).includes("<img src=x onerror="), true)`},
		{"no trace", Counterexample{Property: "Sometimes"}, `want(text("h1") + all("main")[0].hidden, "Sometimes is violated.true")`},
	} {
		t.Run(c.name, func(t *testing.T) { runInBrowser(t, browser, c.run.HTML(), c.script) })
	}
}
