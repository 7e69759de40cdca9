package render

import (
	"cmp"
	_ "embed"
	"html/template"
	"strings"
	"sync"

	"github.com/doubletake-go/doubletake/internal/safetext"
)

const pageSteps, pageLines = 5000, 200

var (
	//go:embed page/page.html
	pageSource string
	//go:embed page/page.css
	pageStyle template.CSS
	//go:embed page/page.js
	pageScript template.JS
)

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Parse(pageSource))
})

func (c Failure) HTML() string {
	s := c.story()
	if s.endless {
		s = s.shortened(pageSteps / 10)
	} else {
		s = s.shortened(pageSteps)
	}
	sentence, more := c.headline()
	var b strings.Builder
	err := pageTemplate().Execute(&b, map[string]any{
		"Property": cmp.Or(safetext.Line(c.Property), "A passing run"),
		"Headline": sentence,
		"More":     strings.Join(more, "\n"),
		"Test":     safetext.Line(c.Test),
		"Seed":     safetext.Line(c.Seed),
		"Text":     c.Text(),
		"Style":    pageStyle,
		"Script":   pageScript,
		"Chart":    newChart(s),
	})
	if err != nil {
		panic(err) // Only a mistake in the template can fail, and on every input.
	}
	return b.String()
}
