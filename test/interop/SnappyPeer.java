import java.io.*;
import java.nio.file.*;
import org.xerial.snappy.*;

/** Arguments come in fours: encode or decode, the format, the file to read and the file to write. */
public class SnappyPeer {
  public static void main(String[] args) throws IOException {
    for (int i = 0; i < args.length; i += 4) {
      byte[] input = Files.readAllBytes(Path.of(args[i + 2]));
      byte[] output = args[i].equals("encode") ? encode(args[i + 1], input) : decode(args[i + 1], input);
      Files.write(Path.of(args[i + 3]), output);
    }
  }

  static byte[] decode(String format, byte[] input) throws IOException {
    InputStream source = new ByteArrayInputStream(input);
    if (format.equals("block")) return Snappy.uncompress(input);
    return (format.equals("framed") ? new SnappyFramedInputStream(source) : new SnappyInputStream(source)).readAllBytes();
  }

  static byte[] encode(String format, byte[] input) throws IOException {
    if (format.equals("block")) return Snappy.compress(input);
    ByteArrayOutputStream sink = new ByteArrayOutputStream();
    // A block size of the writer's choosing, far above the default.
    int blockSize = 300_000;
    try (OutputStream stream = format.equals("framed") ? new SnappyFramedOutputStream(sink)
        : format.equals("java") ? new SnappyOutputStream(sink, blockSize)
        : new SnappyHadoopCompatibleOutputStream(sink, blockSize)) {
      stream.write(input);
    }
    return sink.toByteArray();
  }
}
