// Publishes with Kafka's own Java client. Each line of input is: CODEC ENDING TOPIC KEY HEX,
// where ENDING is none (no transaction), commit or abort.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringSerializer;

public class Publish {
    public static void main(String[] arguments) throws Exception {
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ");
            publish(arguments[0], words[0], words[1],
                    new ProducerRecord<>(words[2], words[3], HexFormat.of().parseHex(words[4])));
        }
    }

    static void publish(String brokers, String codec, String ending, ProducerRecord<String, byte[]> record)
            throws Exception {
        var settings = new HashMap<String, Object>(
                Map.of("bootstrap.servers", brokers, "compression.type", codec, "retry.backoff.ms", 10));
        boolean transactional = !ending.equals("none");
        if (transactional) settings.put("transactional.id", record.topic());
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new ByteArraySerializer())) {
            if (transactional) {
                producer.initTransactions();
                producer.beginTransaction();
            }
            producer.send(record).get();
            if (ending.equals("commit")) producer.commitTransaction();
            if (ending.equals("abort")) producer.abortTransaction();
        }
    }
}
