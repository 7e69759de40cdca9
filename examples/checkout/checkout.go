// Package checkout is a payment service over HTTP, and a client that retries. It is
// ordinary Go, and knows nothing of Doubletake.
package checkout

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// A Ledger is the bank's database. It records a charge, unless it has one with the
// same key already. An empty key matches none.
type Ledger func(key string, cents int)

// Serve runs the bank.
func Serve(charge Ledger) error {
	http.HandleFunc("POST /charges", func(w http.ResponseWriter, r *http.Request) {
		cents, err := strconv.Atoi(r.FormValue("cents"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		charge(r.Header.Get("Idempotency-Key"), cents)
		w.WriteHeader(http.StatusCreated)
	})
	return http.ListenAndServe(":8080", nil)
}

// Pay asks the bank for a charge until it hears that it went through. The key may be empty.
func Pay(key string, cents int) (err error) {
	for range 10 {
		if err = post(key, cents); err == nil {
			break
		}
		time.Sleep(time.Second)
	}
	return err
}

func post(key string, cents int) error {
	form := url.Values{"cents": {strconv.Itoa(cents)}}
	request, err := http.NewRequest("POST", "http://bank:8080/charges", strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if key != "" {
		request.Header.Set("Idempotency-Key", key)
	}
	client := http.Client{Timeout: 5 * time.Second}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusCreated {
		return errors.New(response.Status)
	}
	return nil
}
