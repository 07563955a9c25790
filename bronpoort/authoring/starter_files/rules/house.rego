# House rules can only refuse what the catalog allows. The caller is told the text.
# With a rule here you need the `opa` program, on PATH or in BRONPOORT_OPA.
package house

# deny contains "Ask about one person at a time." if count(input.context.consents) > 1
