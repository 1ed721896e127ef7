// One measurement. Usage: node --expose-gc child.mjs <module> <export> <size> <size of the warm-up>
const [file, name, size, warmUpSize] = process.argv.slice(2);
const measure = (await import(file))[name];
if (Number(warmUpSize)) await measure(Number(warmUpSize));
console.log(JSON.stringify(await measure(Number(size))));
