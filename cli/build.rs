//! Lets this crate's executables find the Z3 that `loopbound-core` links, and start quickly.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=LOOPBOUND_RELOCATABLE");
    // Relocating LLVM's tables at each start takes about as long as a small analysis.
    if std::env::var("TARGET").is_ok_and(|target| target == "x86_64-unknown-linux-gnu") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    // scripts/package ships Z3 beside the program, which must then name no folder of the machine that built it.
    if std::env::var_os("LOOPBOUND_RELOCATABLE").is_some() {
        println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib/loopbound:$ORIGIN/../libexec/loopbound");
    } else if let Ok(folder) = std::env::var("DEP_LOOPBOUND_Z3_RPATH") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}
