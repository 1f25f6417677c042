// Lets Jest import a file as text, as the bundlers do.
module.exports = { process: text => ({ code: `module.exports = ${JSON.stringify(text)};` }) };
