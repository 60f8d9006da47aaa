//! Lets this crate's executables find the Z3 that `loopbound-core` links.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=LOOPBOUND_RELOCATABLE");
    // scripts/package ships Z3 beside the program, which must then name no folder of the machine that built it.
    if std::env::var_os("LOOPBOUND_RELOCATABLE").is_some() {
        println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib/loopbound");
    } else if let Ok(folder) = std::env::var("DEP_LOOPBOUND_Z3_RPATH") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}
