//! Bytes as people save them, to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::limits::MAX_FILE_BYTES;
use crate::{Diagnostic, InputError};

/// Decodes UTF-8, UTF-16 or Windows-1252, drops a byte-order mark, and turns a lone CR into LF.
pub fn decode(bytes: &[u8]) -> Result<String, InputError> {
    if bytes.len() > MAX_FILE_BYTES {
        let limit = MAX_FILE_BYTES >> 20;
        return Err(Diagnostic::error(format!("the file passes the limit of {limit} MiB")).into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed || text.contains('\0') {
        let error = Diagnostic::error(format!("the file is not {} text", encoding.name()));
        return Err(error.help("save it as plain text in UTF-8").into());
    }
    let mut rest = text.split('\r');
    let mut clean = rest.next().unwrap_or_default().to_owned();
    for piece in rest {
        clean.push(if piece.starts_with('\n') { '\r' } else { '\n' });
        clean.push_str(piece);
    }
    Ok(clean)
}

/// Whether [`decode`] falls back on Windows-1252, which nothing tells apart from other code pages.
pub fn is_legacy_text(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_none() && guess(bytes) == WINDOWS_1252
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Programs are mostly ASCII, so every other byte of UTF-16 is zero.
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) > start.len() / 4 {
        UTF_16LE
    } else if zeros(0) > start.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
